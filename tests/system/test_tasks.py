"""Tasks as a user's program meets them: faults, the `tasks` command, the example, the console."""

import re

import pytest

from machine import (BUG_KIND, FAILED, MEMORY_LINE, MEMTEST_LINE, PASSED, PROMPT, ROOT, Machine,
                     assert_selftests_passed, boot, build_app, write_and_build)

# Each `app` runs the next scene.
SCENES = r"""
#include <cairn/kernel.h>
#include <cairn/pool.h>

#include "kernel/sched/task.h"

static void crash(void *address)
{
    char memory[1024];
    MemoryManager arena(memory, sizeof(memory));
    task_malloc(100000);
    *(volatile int *)address = 1;
}

static void fault_in_a_child_and_then_in_app()
{
    kprintf("child: %s\n", task_result_text(task_join(task_create("child", crash, nullptr))));
    char *block = new char[5000];
    kprintf("new: %s\n", block ? "works" : "fails");
    delete[] block;
    crash((void *)0x50000000);
}

static volatile bool holding;

static void hold(void *)
{
    void *chunk;
    task_malloc(5000);
    getmem(640, &chunk);
    holding = true;
    task_sleep(UINT32_MAX);
}

static void spin(void *app)
{
    task_info task;
    while (task_describe((task_id)app, &task))
        continue;
    while (task_describe(1, &task) && task.state != TASK_STATE_WAITING)
        continue;
    kprintf("the shell waits\n");
    for (;;)
        holding = holding;
}

static void leave_tasks_behind()
{
    task_options options = {};
    options.heap_limit = 500000;
    options.pinned = true;
    task_create_ex("%s\n\"\x1b", hold, nullptr, &options);
    while (!holding)
        task_yield();
    task_create("spin", spin, (void *)task_current());
}

static void descend(void *above)
{
    volatile char frame[200];
    if (above != frame)
        descend((void *)frame);
    frame[0] = 0;
}

static void use_a_large_frame_and_overflow_a_child()
{
    volatile char frame[120 * 1024];
    frame[0] = 1;
    kprintf("large frame: %d\n", frame[0]);
    task_join(task_create("deep", descend, nullptr));
}

void app_main()
{
    static void (*const scenes[])() = {fault_in_a_child_and_then_in_app, leave_tasks_behind,
                                       use_a_large_frame_and_overflow_a_child};
    static int next;
    scenes[next++]();
}
"""


@pytest.fixture(scope="module")
def scenes(tmp_path_factory):
    return write_and_build(tmp_path_factory.mktemp("scenes") / "app.cpp", SCENES)


@pytest.mark.parametrize("cpu, options", [
    pytest.param(None, ["-smp", "2"], id="2-cpus"),
    pytest.param(None, ["-smp", "4"], id="4-cpus"),
    pytest.param(None, ["-machine", "pit=off"], id="no-pit"),
    pytest.param("486", ["-machine", "pit=off"], id="486-no-pit"),
])
def test_the_selftests_of_tasks_pass(cpu, options):
    run = boot("selftest task", memory="32M", cpu=cpu, options=options)
    assert_selftests_passed(run)
    assert not re.search(r"preempt.*# SKIP", run.output)


def test_the_example_meets_its_limit_and_leaves_nothing(tmp_path):
    kernel = build_app(ROOT / "examples/task_heap.c", tmp_path)
    run = boot("app; memtest", kernel=kernel, memory="16M")
    [first] = run.numbers(r"^glutton: (\d+) blocks fit in 256 KiB$")
    [more] = run.numbers(r"^glutton: (\d+) more")
    assert 128 < first < 262 and 128 < more < 524 - first
    assert {"glutton: kmalloc still works", "join: done"} <= set(run.lines)
    assert run.numbers(MEMTEST_LINE)[0] >= run.numbers(MEMORY_LINE)[1]
    assert run.status == PASSED, run.output


@pytest.mark.parametrize("cpus", ["1", "2"])
def test_a_fault_ends_one_task_and_takes_its_memory_and_manager_along(scenes, cpus):
    run = boot("app; memtest", kernel=scenes, memory="16M", options=["-smp", cpus])
    assert run.find(BUG_KIND) == ["null-dereference", "page-fault"]
    assert {"child: a fault ended the task", "new: works",
            "app: ended by the fault above"} <= set(run.lines)
    assert run.numbers(MEMTEST_LINE)[0] >= run.numbers(MEMORY_LINE)[1]
    assert run.status == FAILED


def test_tasks_lists_memory_by_owner_and_a_busy_task_costs_the_shell_no_input(scenes):
    with Machine("app; app", kernel=scenes, memory="16M") as machine:
        machine.wait_for(PROMPT + "the shell waits\n")
        listing = machine.answer("tasks\n")
        words = [f"word{number:04}" + "x" * 90 for number in range(40)]
        machine.type("".join(f"{word}\n" for word in words) + "poweroff\n")
        run = machine.finish()
    assert re.findall(r'unknown command "(\w+)"', run.output) == words

    rows = {row[-1]: row[1:-1] for row in map(str.split, listing.splitlines()) if '"' in row[-1]}
    assert set(rows) == {'"shell"', '"idle0"', '"spin"', r'"%s\x0a\"\x1b"'}, listing
    assert rows['"shell"'][:3] == ["running", "0*", "131072"]
    state, cpu, stack, used, held, limit, pool = rows[r'"%s\x0a\"\x1b"']
    assert [state, cpu, stack, limit, pool] == ["sleeping", "0*", "32768", "500000", "640"]
    assert 5000 <= int(used) < int(held) < 500000


@pytest.mark.parametrize("cpus", ["1", "2"])
def test_a_stack_overflow_names_its_task(scenes, cpus):
    run = boot("app; app; app", kernel=scenes, memory="16M", options=["-smp", cpus])
    assert "large frame: 1" in run.lines
    assert re.search(r'^BUG: stack-overflow .* in task \d+ "deep"$', run.output, re.MULTILINE)
    assert run.status == FAILED
