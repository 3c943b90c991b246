"""Pools as a user's program and the `pools` command show them."""

import re

import pytest

from machine import FAILED, PASSED, ROOT, assert_selftests_passed, boot, build_app, write_and_build

# C++, to show that the header serves it too. The second run overflows a block.
PROGRAM = r"""
#include <cairn/kernel.h>
#include <cairn/pool.h>
#include <cairn/task.h>

alignas(32) static char memory[4096];
static const pool_name name = POOL_NAME("odd\x1b[2J\"%s");
static void *held;

static void forget(void *)
{
    void *block;
    for (int i = 0; i < 6; i++)
        getmem(40, &block);
}

static void hold(void *)
{
    getmem(100, &held);
    task_sleep(1000000);
}

void app_main()
{
    if (held) {
        memset(held, 0x41, 128 + 8);
        return;
    }
    pool mine = {memory, sizeof(memory), 5, nullptr, &name, 0, 0, 0};
    addpool(&mine, nullptr);
    chunk *room;
    void *block;
    findfreechunk(1, &room);
    splitchunk(room, 1, POOL_OWNER_KERNEL, &block);
    task_detach(task_create("holds\n", hold, nullptr));
    while (!__atomic_load_n(&held, __ATOMIC_ACQUIRE))
        task_yield();
    task_join(task_create("forgets\a", forget, nullptr));
}
"""

POOL_ROW = r'^ +\d+ +(-?\d+) 0x[0-9a-f]{8} +(\d+) +(\d+) +(\d+) +(\d+)  "(.*)"$'


def pool_rows(run):
    """Each pool's priority, size, used bytes, free bytes and largest block, by its name."""
    return {name: [int(number) for number in numbers] for *numbers, name in run.find(POOL_ROW)}


@pytest.fixture(scope="module", name="kernel")
def kernel_with_program(tmp_path_factory):
    return write_and_build(tmp_path_factory.mktemp("pools") / "app.cpp", PROGRAM)


@pytest.mark.parametrize("memory, cpus, least, most", [
    ("4M", 1, 24 << 10, 64 << 10), ("128M", 2, 1 << 20, 2 << 20), ("2G", 4, 16 << 20, 16 << 20)])
def test_the_boot_pools_follow_ram_and_the_selftests_leave_them_empty(memory, cpus, least, most):
    run = boot("selftest pool; pools", memory=memory, options=["-smp", str(cpus)])
    assert_selftests_passed(run)
    rows = pool_rows(run)
    assert list(rows) == ["main", "reserve"], run.output
    assert least <= rows["main"][1] <= most
    for _, size, used, free, largest in rows.values():
        assert (used, free, largest) == (0, size - 96, size - 96)


def test_owners_are_listed_and_an_ended_task_is_reported_with_names_escaped(kernel):
    run = boot("app; pools", kernel=kernel)
    assert run.status == PASSED, run.output
    assert pool_rows(run)[r'odd\x1b[2J\"%s'] == [5, 4096, 160, 3840, 3840]
    assert run.numbers(r"^kernel +(\d+) +(\d+)$") == [1, 32]
    assert run.numbers(r'^ +\d+ +(\d+) +(\d+)  "holds\\x0a"$') == [1, 128]
    assert run.numbers(
        r'^pools: task \d+ "forgets\\x07" ended; reclaimed (\d+) bytes in (\d+) chunks\n'
        r"(?:  64 bytes at 0x[0-9a-f]{8}\n){4}  and (\d+) more$") == [384, 6, 2]


def test_an_overwritten_header_is_a_bug_that_names_its_pool(kernel):
    run = boot("app; app; pools", kernel=kernel)
    assert run.status == FAILED, run.output
    assert r'BUG: heap-corruption in pool "odd\x1b[2J\"%s": the chunk header at 0x' in run.output


def test_the_manuals_example_runs_and_a_fault_reclaims_its_block(tmp_path):
    [example] = re.findall(r"```c\n(.*?)```", (ROOT / "docs/pools.md").read_text(), re.DOTALL)
    source = tmp_path / "app.c"
    source.write_text("#include <cairn/kernel.h>\n#include <cairn/pool.h>\n"
                      f"void app_main(void) {{ {example} *(volatile int *)0 = 1; }}\n")
    run = boot("app; pools", kernel=build_app(source, tmp_path))
    assert "BUG: null-dereference" in run.output
    assert '"app" ended; reclaimed 128 bytes in 1 chunk\n' in run.output
    assert pool_rows(run)["fast"][2] == 0
