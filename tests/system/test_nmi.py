"""An NMI from the hardware gets one line, at any moment, and the kernel goes on."""

import pytest

from machine import (DEBUG_KERNEL, KERNEL, PASSED, PROMPT, ROOT, Machine, assert_memtest_passed,
                     boot, build_shared)

UNKNOWN = "nmi: 1 NMI of unknown cause"
SERR = "1 NMI from SERR# (a memory parity or PCI system error)"
IOCHK = "1 NMI from IOCHK# (an error on an ISA or LPC device)"
REPORT = r"^nmi: .*"
COUNT = r"^nmi: (\d+) NMIs? of unknown cause$"


@pytest.fixture(scope="module")
def scenes():
    return build_shared(ROOT / "tests/system/platform/nmi_scenes.c", debug=False)


@pytest.mark.parametrize("kernel, cpu, cpus", [
    (KERNEL, "486", 1), (KERNEL, "max", 3), (DEBUG_KERNEL, "qemu32", 2)],
    ids=["486", "smp", "debug"])
def test_an_nmi_at_the_prompt_or_in_memtest_gets_one_line(kernel, cpu, cpus):
    with Machine("help", kernel=kernel, cpu=cpu, memory="32M",
                 options=["-smp", str(cpus)]) as machine:
        machine.wait_for(PROMPT)
        machine.monitor("nmi")
        machine.wait_for(UNKNOWN)
        machine.type("memtest\n")
        machine.wait_for("memtest: testing")
        machine.monitor("nmi")
        machine.wait_for(UNKNOWN)
        machine.type("poweroff\n")
        run = machine.finish()
    assert_memtest_passed(run)
    assert run.find(REPORT) == [UNKNOWN] * 2 and run.status == PASSED, run.output


def test_an_nmi_under_the_console_lock_is_reported_even_just_before_poweroff(scenes):
    run = boot("locked", kernel=scenes)
    assert run.lines[-2:] == ["now!", UNKNOWN] and run.status == PASSED, run.output


def test_the_chipset_names_the_cause_and_is_rearmed(scenes):
    assert boot("chipset", kernel=scenes).lines[-10:] == [
        f"nmi: {SERR}", "silenced=0x5 rearmed=0x1",
        f"nmi: {IOCHK}", "silenced=0x9 rearmed=0x1",
        f"nmi: {SERR}, {IOCHK}", "silenced=0xd rearmed=0x1",
        f"nmi: {SERR}", "silenced=0xd rearmed=0x9",
        UNKNOWN, "silenced=0xff rearmed=0xff"]


def test_a_shootdown_that_another_nmi_has_served_is_not_reported(scenes):
    run = boot("overtake", kernel=scenes, options=["-smp", "2"])
    assert run.find(REPORT) == [f"nmi: {SERR}"] and run.status == PASSED, run.output


def test_frequent_nmis_are_all_counted_in_a_few_lines(scenes):
    run = boot("drizzle", kernel=scenes, options=["-icount", "shift=5,sleep=off"])
    counts = [int(count) for count in run.find(COUNT)]
    assert len(counts) == 11 and sum(counts) == 40, run.output  # the last line is poweroff's


def test_a_storm_is_masked_until_the_next_tick(scenes):
    with Machine("storm", kernel=scenes) as machine:
        machine.wait_for("waiting\n")
        while machine.is_quiet_for(0.001):
            machine.monitor("nmi")
        machine.wait_for("nmi: ")
        assert int(machine.wait_for(" NMIs of unknown cause\n")) >= 100
        machine.monitor("nmi")
        machine.wait_for("nmi: ")
