"""`make profile`, read back by the real ms_print and the real `replay`."""

import re

from machine import PASSED, ROOT, boot, line_number, make, succeed

SUMMARY = r"^profile: calls=(\d+) peak_live_bytes=(\d+) live_bytes_at_end=(\d+)$"
REPLAYED = r"^replay: calls=(\d+) peak_live_bytes=(\d+) "
LOAD = (ROOT / "tests/system/tools/load.cpp").read_text()
# The number of CPUs picks the fate, so that one kernel serves for all.
FATES = r"""
#include <cairn/kernel.h>
#include "arch/x86/percpu.h"
void app_main(void)
{
    if (cpu_count() == 1)
        return;
    char *block = kmalloc(70);
    if (cpu_count() == 3) {
        kprintf("hanging\n");
        __asm__("cli; hlt");
    }
    kfree(block);
    *block = 1;
}
"""


def profile(folder, source, *settings, **variables):
    """Returns the run and ms_print's report, having checked that all three agree."""
    run = make(folder, "profile", f"APP={source}", *settings, env=variables)
    calls, peak, _ = run.numbers(SUMMARY)
    massif, trace = folder / "profile/massif.out", folder / "profile/app.trace"
    assert str(massif) in run.output and str(trace) in run.output

    report = succeed("ms_print", "--threshold=0", massif)
    peaks = re.findall(r"mem_heap_B=(\d+)\n.*\n.*\nheap_tree=peak", massif.read_text())
    assert peaks == [str(peak)]
    replayed = boot("replay", modules=[trace])
    assert replayed.status == PASSED and replayed.numbers(REPLAYED) == [calls, peak]
    return run, report.output


def test_a_mixed_load_has_its_exact_peak_and_callers(tmp_path):
    source = tmp_path / "it's a, $load.cpp"
    source.write_text(LOAD)
    (tmp_path / "a, b").mkdir()
    run, report = profile(tmp_path, source, "CPUS=2", TMPDIR=str(tmp_path / "a, b"))
    assert run.status == 0, run.output
    # A resize is one call, and the manager's block is counted only as a part of its arena.
    calls = 1 + 3 * (2 + 2 * 2000) + 3 * 2 + 3
    assert run.numbers(SUMMARY) == [calls, 700 + 300 + 4000 + 20000 + 500000, 700]

    def node(size, function, mark):
        place = re.escape(f"({source.name}:{line_number(LOAD, f'// {mark}')})")
        return rf".*\({size}B\) 0x\w+: .*{function}.* {place}\n"

    assert re.search(node("500,000", r"grow\(void\*\)", "grow") + node("500,000", "", "spike"),
                     report), report
    assert re.search(node(700, "", "early"), report), report
    assert 30 <= int(re.findall(r"Number of snapshots: (\d+)", report)[0]) <= 103
    trace = (tmp_path / "profile/app.trace").read_text()
    assert max(map(int, re.findall(r"^a (\d+)", trace, re.MULTILINE))) < 8


def test_an_app_that_does_nothing_crashes_or_hangs_still_gets_its_files(tmp_path):
    source = tmp_path / "fates.c"
    source.write_text(FATES)
    run, _ = profile(tmp_path, source, "CPUS=1")
    assert run.status == 0 and run.numbers(SUMMARY) == [0, 0, 0]

    run, _ = profile(tmp_path, source, "CPUS=2")
    assert run.status != 0 and "BUG: use-after-free" in run.output
    assert run.numbers(SUMMARY) == [2, 70, 0]

    run, _ = profile(tmp_path, source, "CPUS=3", CAIRN_TIMEOUT="4")
    assert run.status != 0 and "within 4 seconds" in run.output
    # On a busy machine the time may be up before the app starts.
    assert "hanging" not in run.lines or run.numbers(SUMMARY) == [1, 70, 70]

    run = make(tmp_path, "profile", f"APP={source}", "MEMORY=lots")
    assert run.status != 0 and "nothing was recorded" in run.output
    assert not (tmp_path / "profile/massif.out").exists()


def test_without_an_app_it_says_what_to_type(tmp_path):
    run = make(tmp_path, "profile")
    assert run.status != 0 and "make profile APP=" in run.output
