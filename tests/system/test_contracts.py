"""ASSERT and the order of spinlocks: what the debug kernel reports, and what the rest pay."""

import re

import pytest

from machine import (BUILD, CROSS, FAILED, KERNEL, PASSED, ROOT, SUMMARY, boot, build_app,
                     build_debug_app, execute, line_number, succeed, write_and_build)
from test_bugs import Report, places

PROGRAM = r"""
#include <cairn/kernel.h>
#include "arch/x86/assert.h"
#include "kernel/core/console.h"
#include "kernel/sched/task_list.h"
#include "mm/vm/vm.h"
#include "shell/shell.h"

#define SCENE(name) static bool name(const char *const *); SHELL_COMMAND(name, .run = name); \
    static bool name(__attribute__((unused)) const char *const *arguments)

static int evaluations;
static struct spinlock first, second;

SCENE(own)
{
    ASSERT(++evaluations < 0); // own
    return kprintf("evaluated %d times\n", evaluations);
}

SCENE(unlocked)
{
    return task_list_find(1); // unlocked
}

SCENE(partial)
{
    mmap_free(mmap(2, 0), 1); // partial
    return true;
}

SCENE(locked)
{
    spin_lock(&first);
    ASSERT_HELD(&second);
    return true;
}

SCENE(inverted)
{
    struct task_info info;
    vm_lock_frames(); // held
    task_describe(1, &info); // inverted
    vm_unlock_frames();
    return kprintf("went on\n");
}

static void count_pages(char character)
{
    if (character == '!')
        vm_free_pages(); // device
}

SCENE(device)
{
    static struct console_device counter = {.write = count_pages};
    console_attach(&counter);
    return kprintf("now!\n");
}

static void nest(struct spinlock *outer, struct spinlock *inner)
{
    spin_lock(outer);
    spin_lock(inner);
    kfree(kmalloc(1 << 20));
    spin_unlock(inner);
    spin_unlock(outer);
}

SCENE(unranked)
{
    struct spinlock *uncleared = memset(kmalloc(sizeof(*uncleared)), 'x', sizeof(*uncleared));
    uncleared->holder = 0;
    nest(uncleared, &first);
    nest(&first, &second);
    nest(&second, &first);
    vm_lock_frames();
    spin_lock(&first);
    spin_unlock(&first);
    vm_unlock_frames();
    return true;
}

void app_main(void) {}
"""


def line_of(mark):
    return f"scenes.c:{line_number(PROGRAM, f'// {mark}')}"


@pytest.fixture(scope="module")
def debug(tmp_path_factory):
    return write_and_build(tmp_path_factory.mktemp("debug") / "scenes.c", PROGRAM, build_debug_app)


def test_a_failed_assertion_names_itself_and_ends_only_its_command(debug):
    run = boot("own; tasks", kernel=debug)
    assert run.find(rf"^BUG: assertion-failure at .*/{line_of('own')}: \+\+evaluations < 0$")
    assert Report(run.output).frames()[0] == f"own {line_of('own')}"
    assert "own: ended by the fault above" in run.lines and "idle0" in run.output
    assert run.status == FAILED


def test_a_broken_contract_of_the_kernel_shows_its_frames_and_the_callers(debug):
    run = boot("unlocked", kernel=debug)
    [number] = run.numbers(
        r"^BUG: assertion-failure at kernel/sched/task_list.c:(\d+): scheduler_is_locked\(\)$")
    frames = places(Report(run.output).frames())
    assert frames[0] == f"task_list.c:{number}" and line_of("unlocked") in frames, run.output


def test_a_wrong_mmap_free_is_named_before_it_unmaps_anything(debug):
    run = boot("partial; selftest vm_", kernel=debug)
    assert "is_whole_mapping(base, pages)" in run.output, run.output
    assert line_of("partial") in places(Report(run.output).frames()), run.output
    assert run.numbers(SUMMARY)[1] == 0


def test_a_failed_assertion_under_a_lock_halts(debug):
    run = boot("locked; tasks", kernel=debug, options=["-smp", "2"])
    assert "spin_is_held(&second)" in run.output and run.lines[-1].startswith("panic: ")
    assert run.status == FAILED


def test_a_wrong_order_is_reported_once_with_both_locks(debug):
    run = boot("inverted; inverted", kernel=debug)
    assert run.find("^BUG: .*") == [
        'BUG: lock-order-inversion "scheduler" is taken while "virtual memory" is held']
    report = Report(run.output)
    assert line_of("inverted") in places(report.frames()), run.output
    assert places(report.frames('"virtual memory" was taken at'))[-1] == line_of("held")
    assert run.lines.count("went on") == 2 and run.status == FAILED


def test_a_wrong_order_under_the_console_is_reported_once_that_is_free(debug):
    run = boot("device; tasks", kernel=debug)
    assert run.find("^BUG: .*") == [
        'BUG: lock-order-inversion "virtual memory" is taken while "console" is held']
    assert line_of("device") in places(Report(run.output).frames()), run.output
    assert "now!" in run.lines and "idle0" in run.output


def test_locks_of_the_user_need_no_rank(debug):
    run = boot("unranked", kernel=debug)
    assert "BUG:" not in run.output and run.status == PASSED, run.output


def test_the_normal_kernel_checks_neither(tmp_path):
    run = boot("own; inverted", kernel=write_and_build(tmp_path / "scenes.c", PROGRAM, build_app))
    assert run.lines[-2:] == ["evaluated 0 times", "went on"] and run.status == PASSED, run.output


@pytest.mark.parametrize("product", [KERNEL, BUILD / "lib/libcairn.a"], ids=["kernel", "library"])
def test_no_check_or_hook_is_left_in(product):
    symbols = succeed(f"{CROSS}nm", product).output
    assert "cairn_alloc" in symbols and not re.findall(r"\w*(?:assert|kasan|lockdep)\w*", symbols)


def test_host_tests_check_assertions(tmp_path):
    source = tmp_path / "misuse.c"
    source.write_text("""
        #include "lib/assert.h"
        int main(int count, char **words) { ASSERT(count == 2); }""")
    compiler = (BUILD / "host64/HOST64_CC.var").read_text().strip()
    succeed("sh", "-c", f'{compiler} -w -no-pie "$1" tests/host/assert.c -o "$1.out"', "sh", source)
    run = execute(f"{source}.out")
    assert f"{source}:3: ASSERT(count == 2) failed" in run.lines and " in main " in run.output
    assert run.status != 0


def test_every_spinlock_of_the_kernel_has_a_rank():
    sources = [path for folder in ("arch", "drivers", "kernel", "mm", "shell")
               for path in ROOT.glob(f"{folder}/**/*.c*")]
    locks = [lock for path in sources
             for lock in re.findall(r"^ *(?:static )?(?:struct )?spinlock \w+[^;]*;",
                                    path.read_text(), re.MULTILINE)]
    assert locks and [lock for lock in locks if "RANKED_SPINLOCK" not in lock] == []


def test_the_manual_lists_the_ranks_in_their_order():
    names = re.findall(r'RANK\(\w+, "(.*)"\)', (ROOT / "arch/x86/lock_rank.h").read_text())
    section = (ROOT / "docs/architecture.md").read_text().partition("## Spinlocks")[2]
    listed = re.findall(r"^\d+\. .*", section.partition("\n## ")[0], re.MULTILINE)
    assert names and re.findall(r'"(.*?)"', "".join(listed)) == names
