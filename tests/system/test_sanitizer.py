"""The debug kernel raises no false alarm, and keeps the bugs of an APP from the optimiser."""

import gzip
import re

import pytest

from machine import (DEBUG_KERNEL, MEMTEST_LINE, PASSED, PROMPT, ROOT, Machine,
                     assert_selftests_passed, boot, build_debug_app, make)

TRACE = ROOT / "tests/data/traces/linux-boot.trace.gz"


@pytest.mark.parametrize("cpus, memory", [(1, "1G"), (4, "128M")])
def test_sound_code_gets_no_report(cpus, memory, tmp_path):
    trace = tmp_path / "trace"
    trace.write_bytes(gzip.decompress(TRACE.read_bytes()))
    run = boot("selftest; replay; soak 1; leaks", kernel=DEBUG_KERNEL, modules=[trace],
               memory=memory, options=["-smp", str(cpus)])
    assert "BUG:" not in run.output and "replay: calls=" in run.output, run.output
    assert_selftests_passed(run)


def test_the_debug_kernel_fits_a_486_with_16_mib():
    run = boot("memtest; selftest sanitizer", kernel=DEBUG_KERNEL, memory="16M", cpu="486")
    assert run.numbers(MEMTEST_LINE)[1] == 0
    assert_selftests_passed(run)


PRELUDE = """#include <cairn/kernel.h>
struct big { char bytes[100]; };
int first_zeroed[4];
int first_set[4] = {1};
static int minus_one = -1;
static void by_value(struct big copy) { (void)copy; }
inline int plain_inline(int *at) { return at != 0; }
void app_main(void) { static int turn; char *block = (char *)kmalloc(10); switch (turn++) {
"""
# Each is one line of the APP, with the kind of its report and some of its words.
BUGS = [
    ("block[10] = 1; kfree(block);", "heap-buffer-overflow", "write of size 1"),
    ("int unused = *(int *)(block + 7);", "heap-buffer-overflow", "read of size 4"),
    ("kfree(block); block[0] = 1;", "use-after-free", "write of size 1"),
    ('__builtin_memcpy(block + 7, "abc", 4);', "heap-buffer-overflow", "write of size 4"),
    ("struct big copy = *(struct big *)block;", "heap-buffer-overflow", "read of size 100"),
    ("memset(block, 0, minus_one);", "heap-buffer-overflow", "write of size 4294967295"),
    ('kfree(block); kprintf("%s", block);', "use-after-free", "read of size 1"),
    ("memcpy(0, block, 10);", "null-dereference", "write"),
    ("int list[4]; list[4] = 1;", "stack-buffer-overflow", 'after the 16-byte local "list"'),
    ("char list[turn]; list[turn] = 1;", "stack-buffer-overflow", "variable-length array"),
    ("int *at; { int inner; at = &inner; } *at = plain_inline(at);", "stack-use-after-scope",
     '"inner", whose scope has ended'),
    ("first_zeroed[4] = 1;", "global-buffer-overflow", 'after the 16-byte global "first_zeroed"'),
    ("first_zeroed[minus_one] = 1;", "global-buffer-overflow", 'before the 16-byte global'),
    ("first_set[minus_one] = 1;", "global-buffer-overflow", 'before the 16-byte global'),
    ('const char *text = "abc"; turn += text[4];', "global-buffer-overflow", "string literal"),
    ("by_value(*(struct big *)block);", "heap-buffer-overflow", "read of size 100"),
]


@pytest.mark.parametrize("name", ["bugs.c", "bugs.cpp"])
def test_no_bug_of_an_app_is_optimised_away(name, tmp_path):
    cases = [f"case {turn}: {{ {code} }} break;\n" for turn, (code, _, _) in enumerate(BUGS)]
    (tmp_path / name).write_text(PRELUDE + "".join(cases) + "}}\n")
    with Machine("help", kernel=build_debug_app(tmp_path / name, tmp_path)) as machine:
        machine.wait_for(PROMPT)
        for line, (code, kind, words) in enumerate(BUGS, PRELUDE.count("\n") + 1):
            report = machine.ask("app")
            assert f"BUG: {kind} " in report and words in report, f"{code}\n{report}"
            assert re.findall(r"#0 (.*)", report)[0] == f"app_main {name}:{line}", report
    assert not (tmp_path / "cairn.elf").exists()


def test_another_value_of_debug_is_refused_unless_it_comes_from_the_environment(tmp_path):
    run = make(tmp_path, "help", "DEBUG=yes")
    assert run.status != PASSED and "DEBUG is 0 or 1, not yes" in run.output
    assert make(tmp_path, "help", env={"DEBUG": "yes"}).status == PASSED
