"""The kernel boots on many machines, and says why where it cannot."""

import re

import pytest

from machine import (DEBUG_KERNEL, FAILED, MEMORY_LINE, MIB, PAGES_PER_MIB, PASSED, SUMMARY,
                     Machine, assert_memtest_passed, assert_selftests_passed, boot, build_stage)


@pytest.mark.parametrize("cpu, memory", [
    ("qemu32", "128M"), ("486", "16M"), ("qemu32", "6G"), ("pentium", "6G"), ("max", "6G"),
    ("n270", "128M")])
def test_selftests_pass(cpu, memory):
    assert_selftests_passed(boot("selftest", cpu=cpu, memory=memory))


def test_the_debug_selftests_pass_on_an_isa_486_of_16_mips():
    options = ["-machine", "isapc", "-icount", "shift=6,sleep=off", "-rtc", "clock=vm"]
    assert_selftests_passed(
        boot("selftest", kernel=DEBUG_KERNEL, cpu="486", memory="16M", options=options))


def test_selftests_pass_twice_in_one_boot():
    run = boot("selftest; selftest", memory="32M")
    first, second = run.find(SUMMARY)
    assert first == second and run.status == PASSED, run.output


def test_selftests_pass_in_ram_that_starts_as_all_ones(tmp_path):
    ram = tmp_path / "ram"
    ram.write_bytes(b"\xff" * (32 * MIB))
    backend = f"memory-backend-file,id=ram,size=32M,mem-path={ram}"
    options = ["-object", backend, "-machine", "memory-backend=ram"]
    assert_selftests_passed(boot("selftest", memory="32M", options=options))


@pytest.mark.parametrize("cpu, memory, reachable_mib", [
    ("486", "16M", 16), ("qemu32", "128M", 128), ("max", "6G", 6144), ("pentium", "6G", 3072),
    ("qemu32", "6G", 3072)])  # this one has PAE, but faults on an address past 32 bits
def test_nearly_all_reachable_ram_is_usable_and_free(cpu, memory, reachable_mib):
    usable, free = boot("help", cpu=cpu, memory=memory).numbers(MEMORY_LINE)
    assert (reachable_mib - 1) * PAGES_PER_MIB < usable < reachable_mib * PAGES_PER_MIB
    assert usable // 2 < free < usable


@pytest.mark.parametrize("cpu, memory", [("486", "16M"), ("qemu32", "128M")])
def test_memtest_covers_the_free_pages_and_gives_them_back(cpu, memory):
    run = boot("memtest; memtest", cpu=cpu, memory=memory)
    pages = assert_memtest_passed(run)
    assert run.lines.count(f"memtest: {pages} pages, 0 errors") == 2, run.output
    assert run.status == PASSED


def test_a_module_and_the_command_line_survive_memtest(tmp_path):
    trace = tmp_path / "trace"
    trace.write_text("".join(f"a {number} 24\nf {number}\n" for number in range(5000)))
    run = boot("memtest; replay; selftest the_end_of_the_line", memory="32M", modules=[trace])
    assert re.search(r"^replay: .*\b10000\b", run.output, re.MULTILINE), run.output
    assert '# no test matches "the_end_of_the_line"' in run.lines


def assert_halts_with_one_line(cause, **settings):
    with Machine("help", exit_port=False, **settings) as machine:
        machine.wait_for("panic: ")
        assert cause in machine.wait_for("\n")
        assert machine.is_quiet_for(seconds=1)


def test_no_memory_map_gives_one_line_and_a_halt(tmp_path):
    assert_halts_with_one_line("memory map", **build_stage("hide_memory_map.asm", tmp_path))


def test_too_little_ram_gives_one_line_and_a_halt():
    assert_halts_with_one_line("RAM", memory="2M")


def test_a_halt_fails_an_unattended_run():
    assert boot("help", memory="2M").status == FAILED
