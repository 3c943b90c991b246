"""ACPI, power-off, reboot, and time on machines that lack one timer or another."""

import re

import pytest

from machine import (BANNER, FAILED, PASSED, PROMPT, ROOT, Machine, boot, build_app, build_shared,
                     write_and_build)

NO_PIT = ["-machine", "pit=off"]
NO_ACPI = ["-no-acpi"]
NO_8042 = ["-machine", "i8042=off"]
STILL_ON = "poweroff: this machine did not switch off"
# Emulated time then follows the instruction count, however busy the host is.
COUNTED_TIME = ["-icount", "shift=5,sleep=off", "-rtc", "clock=vm"]

PM_TIMER, APIC, TSC = "ACPI PM timer", "local APIC timer", "time-stamp counter"
MACHINES: dict[str, tuple[str, list[str], str, str]] = {
    "plain": ("qemu32", [], PM_TIMER, APIC),
    "q35-no-pit": ("max", ["-machine", "q35,pit=off"], PM_TIMER, APIC),
    "no-acpi": ("pentium", NO_ACPI, "PIT", APIC),
    "no-acpi-no-pit": ("qemu32", NO_ACPI + NO_PIT, TSC, APIC),
    "no-acpi-no-pit-no-apic": ("qemu32,-apic", NO_ACPI + NO_PIT, TSC, "RTC"),
    "486": ("486", [], PM_TIMER, "PIT"),
    "486-hidden-apic": ("486", ["-smp", "2"], PM_TIMER, "PIT"),
    "486-no-pit": ("486", NO_PIT, PM_TIMER, "RTC"),
    "486-no-acpi": ("486", NO_ACPI, "PIT", "PIT"),
}

# In counted time QEMU's time-stamp counter gives nanoseconds, even on a CPU that denies having one.
RATES = r"""
#include <cairn/kernel.h>
#include "drivers/platform/clock.h"
#include "drivers/platform/pit.h"
#include "drivers/platform/tick.h"
#include "arch/x86/interrupts.h"
#include "arch/x86/instructions.h"

static volatile unsigned ticks;
static void count(void) { ticks++; }

void app_main(void)
{
    uint64_t first_stamp = x86_read_time_stamp(), start = clock_microseconds();
    tick_set_handler(500, count);
    while (x86_read_time_stamp() - first_stamp < 200000000)
        for (volatile int i = 0; i < 100; i++) {} // QEMU can skip a timer's period in a halt
    kprintf("microseconds=%llu ticks=%u\n", clock_microseconds() - start, ticks);

    tick_clear_handler();
    __asm__ volatile("int %0" : : "i"(VECTOR_SPURIOUS));
    ticks = 0;
    pit_start(1000, count);
    clock_delay(10000);
    kprintf("pit_ticks=%u\n", ticks);
}
"""


@pytest.fixture(scope="module")
def rates_kernel(tmp_path_factory):
    return write_and_build(tmp_path_factory.mktemp("rates") / "rates.c", RATES)


@pytest.mark.parametrize("name", MACHINES)
def test_clock_and_tick_come_from_what_runs_and_keep_true_time(name, rates_kernel):
    cpu, options, clock, tick = MACHINES[name]
    run = boot("selftest time; app; reboot", kernel=rates_kernel, cpu=cpu,
               options=options + COUNTED_TIME)
    assert f"time: clock from {clock}, tick from {tick}" in run.lines, run.output
    assert run.numbers(r"^\d+ passed, (\d+) failed") == [0], run.output
    assert "no timer ticks" not in run.output and "exception" not in run.output
    microseconds, ticks = run.numbers(r"^microseconds=(\d+) ticks=(\d+)")
    assert microseconds == pytest.approx(200_000, rel=0.03)
    assert ticks == pytest.approx(100, rel=0.03)
    # The PIT's line must also get through an enabled local APIC.
    expected_pit_ticks = 0 if "no-pit" in name else pytest.approx(10, abs=2)
    assert run.numbers(r"^pit_ticks=(\d+)") == [expected_pit_ticks]


# SeaBIOS does not boot without any timer, so the PM timer is hidden afterwards.
def test_a_486_with_no_other_timer_keeps_time_by_its_rtc(tmp_path):
    source = tmp_path / "rtc.c"
    source.write_text(RATES.replace("void app_main(void)\n{", r"""void app_main(void) {
        clock_init(&(struct acpi_info){.timer_port = 0x80}); // a port that does not count
        kprintf("clock=%s\n", clock_name());"""))
    run = boot("app; selftest time", kernel=build_app(source, tmp_path), cpu="486",
               options=NO_PIT + COUNTED_TIME)
    assert "clock=RTC" in run.lines and run.status == PASSED, run.output
    assert run.numbers(r"^microseconds=(\d+)") == [pytest.approx(200_000, rel=0.03)]


def boot_with_stopping_timer(commands, cpu="qemu32", options=()):
    kernel = build_shared(ROOT / "tests/system/platform/stopping_timer.c", debug=False)
    run = boot(commands, kernel=kernel, cpu=cpu, memory="16M", options=[*options, *COUNTED_TIME])
    assert run.status == PASSED, run.output
    return run


@pytest.mark.parametrize("commands, cpu, options", [
    ("c1e", "phenom", []),
    ("c1e", "qemu32", NO_ACPI),  # the clock is the PIT, which wraps in 55 ms
    ("mask_in_halt", "phenom", ["-smp", "3"]),
    ("stop", "max", ["-smp", "2"]),
    ("stop", "max", NO_PIT),
    ("take_pit; stop", "qemu32", []),
    ("silence_rtc; c1e", "phenom", NO_PIT),  # with nothing to wake it, it must not halt
])
def test_time_goes_on_when_the_apic_timer_stops(commands, cpu, options):
    run = boot_with_stopping_timer(f"{commands}; app", cpu, options)
    waits, clock = run.numbers(r"^waits_ms=(\d+) clock_ms=(\d+)")
    assert 200 <= waits <= 520 and clock == pytest.approx(waits, abs=2), run.output
    counts = [int(count) for count in run.find(r"^(?:callbacks|ticks)=(\d+)")]
    assert counts == [pytest.approx(100, abs=8)] * (1 + run.numbers(r"cpus=(\d+)$")[0]), run.output


# In counted time QEMU skips every other period of the RTC in a halt, so the rates are not checked.
def test_without_a_pit_the_rtc_ends_a_halt():
    run = boot_with_stopping_timer("mask_in_halt; app", options=NO_PIT)
    assert run.numbers(r"^ticks=(\d+)")[0] >= 40, run.output


def test_a_healthy_timer_is_watched_at_little_cost_and_drivers_keep_their_irqs():
    run = boot_with_stopping_timer("idle; take_pit; idle; take_rtc; idle")
    free, without_pit, without_both = (
        [int(count) for count in counts]
        for counts in run.find(r"^wakings=(\d+) pit_irqs=(\d+) rtc_irqs=(\d+)"))
    assert free[0] <= 125 and without_pit[0] <= 140, run.output
    assert without_pit[1] == pytest.approx(18, abs=1)
    assert without_both[1:] == [pytest.approx(18, abs=1), pytest.approx(1024, rel=0.03)]


def test_every_self_test_passes_without_a_pit():
    run = boot("selftest", memory="16M", options=NO_PIT)
    assert run.status == PASSED, run.output
    assert not re.search(r"# SKIP .*tick", run.output)


# With the hypervisor flag hidden the kernel takes QEMU for a PC, so only ACPI can switch it off.
# The microvm machine is hardware-reduced.
@pytest.mark.parametrize("machine", ["pc", "q35", "microvm,acpi=on"])
def test_acpi_lists_the_enabled_cpus_and_switches_the_machine_off(machine):
    run = boot("help", cpu="qemu32,-hypervisor",
               options=["-machine", machine, "-smp", "3,maxcpus=4"])
    assert "acpi: cpus=3 poweroff=yes" in run.lines, run.output
    assert STILL_ON not in run.output and run.status == PASSED


@pytest.mark.parametrize("command, status", [("help", PASSED), ("no_such_command", FAILED)])
def test_without_acpi_an_unattended_run_still_ends_with_its_status(command, status):
    run = boot(command, cpu="qemu32,-hypervisor", options=NO_ACPI)
    assert "acpi: no tables" in run.lines and run.status == status


def test_without_acpi_poweroff_says_so_and_halts():
    with Machine("poweroff", cpu="qemu32,-hypervisor", options=NO_ACPI, exit_port=False) as machine:
        machine.wait_for(f"{STILL_ON}; it is safe to do that by hand\n")
        assert machine.is_quiet_for(0.5)


@pytest.mark.parametrize("options", [["-machine", "q35"], NO_ACPI, NO_ACPI + NO_8042],
                         ids=["acpi", "8042", "chipset"])
def test_reboot_starts_the_kernel_again(options):
    with Machine("help", options=[*options, "-action", "reboot=reset"]) as machine:
        machine.wait_for(PROMPT)
        machine.type("reboot\n")
        machine.wait_for(BANNER)
        machine.wait_for(PROMPT)
        assert "usage" in machine.ask("reboot now")


def test_reboot_falls_back_on_a_triple_fault():
    with Machine("reboot", options=["-machine", "microvm,acpi=off"]) as machine:
        with pytest.raises(AssertionError, match="triple fault"):
            machine.finish()
