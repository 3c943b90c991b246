"""Several CPUs: starting them, their TLBs, their output, and stopping them."""

import re
import shutil

import pytest

from machine import (BUILD, FAILED, PASSED, Machine, assert_selftests_passed, boot, build_stage,
                     copy_sources, execute, succeed, write_and_build)

SMP_LINE = r"^smp: cpus=(\d+)$"

PROGRAM = r"""
#include <cairn/kernel.h>
#include <cairn/task.h>
#include "drivers/platform/clock.h"
#include "kernel/core/run.h"
#include "kernel/sched/smp.h"
#include "arch/x86/spinlock.h"

static struct spinlock lock;
static unsigned arrivals;

static void meet(void)
{
    unsigned meeting = __atomic_fetch_add(&arrivals, 1, __ATOMIC_SEQ_CST) / cpu_count();
    while (__atomic_load_n(&arrivals, __ATOMIC_SEQ_CST) / cpu_count() == meeting)
        x86_pause();
}

static void work(void *argument)
{
    unsigned cpu = (unsigned)argument;
    meet();
    %s
}

void app_main(void)
{
    task_id tasks[CPU_MAX];
    for (unsigned cpu = 0; cpu < cpu_count(); cpu++) {
        struct task_options options = {.pinned = true, .cpu = cpu};
        tasks[cpu] = task_create_ex("work", work, (void *)cpu, &options);
    }
    for (unsigned cpu = 0; cpu < cpu_count(); cpu++)
        task_join(tasks[cpu]);
}
"""


def smp(count):
    return ["-smp", str(count)]


def build_work(body, folder):
    """A kernel whose `app` runs `body` on every CPU."""
    return write_and_build(folder / "work.c", PROGRAM % body)


@pytest.mark.parametrize("cpus, model", [(1, None), (2, "max"), (4, None)])
def test_the_smp_selftests_pass(cpus, model):
    run = boot("selftest smp", cpu=model, memory="32M", options=smp(cpus))
    assert run.numbers(SMP_LINE) == [cpus]
    assert_selftests_passed(run)
    assert cpus == 1 or "# SKIP" not in run.output
    assert "nmi:" not in run.output  # though shootdowns and the stop are NMIs


def test_cpus_start_with_two_level_paging():
    run = boot("selftest smp_every; selftest smp_tlb", cpu="qemu32,-pae", options=smp(2))
    assert "two-level paging" in run.output and run.numbers(SMP_LINE) == [2]
    assert run.status == PASSED, run.output


@pytest.mark.parametrize("code, failing", [
    ("shoot_down(spare_halted(cpu_others()), base, pages);", "of_no_cpu_leads_to_the_old_frame"),
    ("== HALTED_AND_STALE)\n        x86_write_cr3(x86_read_cr3());", "of_a_halted_cpu"),
], ids=["shootdown", "catching-up"])
def test_the_stale_tlb_test_fails_in_a_kernel_without(tmp_path, code, failing):
    tree = copy_sources(tmp_path / "tree")
    shutil.copytree(BUILD / "obj", tree / "build/obj")
    source = tree / "arch/x86/tlb.c"
    assert source.read_text().count(code) == 1
    disabled = re.sub(r"\w+\(.*\);$", r"if (0) \g<0>", code)
    source.write_text(source.read_text().replace(code, disabled))
    succeed("make", cwd=tree)

    run = boot(f"selftest smp_tlb_{failing}", kernel=tree / "build/cairn.elf", memory="16M",
               options=smp(2))
    assert f"not ok 1 - smp_tlb_{failing}" in run.output and "stale_reads" in run.output
    assert run.status == FAILED


def test_cpus_past_the_limit_stay_parked():
    run = boot("selftest smp_every_cpu_ticks", options=smp(34))
    assert "boot: leaving 2 of 34 CPUs parked: the kernel runs on 32 at most" in run.lines
    assert run.numbers(SMP_LINE) == [32]
    assert_selftests_passed(run)


def test_cpus_stay_parked_rather_than_take_the_last_ram():
    run = boot("selftest smp_every_cpu_ticks", memory="4M", options=smp(24))
    assert "CPUs parked: there is too little RAM" in run.output, run.output
    assert_selftests_passed(run)


@pytest.mark.parametrize("model, options", [("qemu32,-apic", []), (None, ["-no-acpi"])])
def test_without_an_apic_or_its_tables_one_cpu_runs(model, options):
    run = boot("selftest smp_every", cpu=model, options=[*smp(2), *options])
    assert run.numbers(SMP_LINE) == [1]
    assert_selftests_passed(run)


def test_a_cpu_that_does_not_answer_is_reported_and_the_next_is_started(tmp_path):
    stage = build_stage("misname_cpu.asm", tmp_path)
    run = boot("selftest smp_every", kernel=stage["kernel"], options=[*smp(3), *stage["options"]])
    assert "boot: the CPU with APIC ID 65 does not answer, and is skipped" in run.lines, run.output
    assert run.numbers(SMP_LINE) == [2]
    assert_selftests_passed(run)


def test_lines_from_several_cpus_stay_whole(tmp_path):
    kernel = build_work(r"""
        for (unsigned line = 0; line < 50; line++)
            kprintf("cpu %u says %0200u and %u\n", cpu, line, cpu);""", tmp_path)
    run = boot("app", kernel=kernel, options=smp(4))
    assert sorted(line for line in run.lines if " says " in line) == [
        f"cpu {cpu} says {line:0200} and {cpu}" for cpu in range(4) for line in range(50)]


def test_a_lock_taken_twice_is_a_panic_that_stops_every_cpu(tmp_path):
    kernel = build_work(r"""
        x86_disable_interrupts();
        meet();
        while (cpu == 2)
            spin_lock(&lock);
        for (;;)
            kprintf("chatter\n");""", tmp_path)
    with Machine("app", kernel=kernel, options=smp(3), exit_port=False) as machine:
        machine.wait_for("panic: ")
        assert machine.wait_for("\n").startswith("deadlock: CPU 2 takes the lock at 0x")
        assert machine.is_quiet_for(0.5)
        assert machine.monitor("info registers -a").count("HLT=1") == 3


def test_any_cpu_can_switch_the_machine_off_whatever_locks_the_others_hold(tmp_path):
    kernel = build_work("""
        x86_disable_interrupts();
        if (cpu == 0)
            spin_lock(&lock);
        meet();
        if (cpu == 1) {
            ipi_stop_others();
            spin_lock(&lock);
            kprintf("took the lock\\n");
            shutdown_power_off();
        }
        for (;;)
            clock_microseconds();""", tmp_path)
    run = boot("app", kernel=kernel, cpu="qemu32,-hypervisor", options=smp(3))
    assert run.lines[-1] == "took the lock" and run.status == PASSED, run.output


def test_another_cpu_reports_its_double_fault(tmp_path):
    kernel = build_work("""
        x86_disable_interrupts();
        if (cpu == 1)
            __asm__ volatile("mov $0x50000000, %esp; push %eax");
        x86_enable_interrupts();""", tmp_path)
    run = boot("app", kernel=kernel, options=smp(2))
    assert "esp=0x50000000" in run.output and run.status == FAILED, run.output


def test_the_lock_and_the_caches_pass_under_thread_sanitizer():
    run = execute("scripts/run-fixed", BUILD / "threads/test")
    assert "ThreadSanitizer" not in run.output, run.output
    assert_selftests_passed(run)
