"""<cairn/driver.h>: interrupts on each machine, the reports of misuse, its names and its manual."""

import re

import pytest

from machine import (BUG_KIND, CROSS, DEBUG_KERNEL, FAILED, KERNEL, PASSED, PROMPT, ROOT, Machine,
                     Run, boot, build_app, build_debug_app, build_iso, place, succeed,
                     write_and_build)
from test_docs import code_of, fences
from test_released import EVERY_HEADER

SCENES = ROOT / "tests/system/drivers/scenes.cpp"
DRIVER_H = "#include <cairn/driver.h>\n"
SELFTESTS = "selftest intx_; selftest dma_; selftest semaphore_; selftest mutex_; selftest ktimer_"


def devices(*names):
    return [word for name in names for word in ("-device", name)]


# Slots that are four apart share a line, on both machines and behind a bridge.
PAIR = devices("edu,addr=4", "edu,addr=8")
BRIDGED_PAIR = devices("pci-bridge,id=outer,chassis_nr=1,addr=6",
                       "pci-bridge,id=inner,chassis_nr=2,bus=outer,addr=1",
                       "edu,bus=inner,addr=3", "edu,bus=inner,addr=7")
Q35, TWO_CPUS = ["-machine", "q35"], ["-smp", "2"]


def assert_all_passed(run):
    assert run.status == PASSED and set(run.find("# SKIP (.*)")) <= {"one CPU"}, run.output
    assert len(run.find(r"^\d+ passed, 0 failed")) == SELFTESTS.count("selftest"), run.output


@pytest.mark.parametrize("kernel, cpu, options", [
    (KERNEL, "486", [*TWO_CPUS, *PAIR]),  # with one CPU there is no APIC, and QEMU refuses edu
    (KERNEL, None, [*TWO_CPUS, *BRIDGED_PAIR]),
    (KERNEL, None, [*Q35, *BRIDGED_PAIR]),
    (DEBUG_KERNEL, None, [*Q35, "-smp", "4", *PAIR]),
], ids=["pc-486", "pc-smp-bridged", "q35-bridged", "q35-smp-debug"])
def test_interrupts_waits_and_timers(kernel, cpu, options):
    assert_all_passed(boot(SELFTESTS, kernel=kernel, cpu=cpu, options=options))


def test_interrupts_under_uefi(tmp_path):
    iso = build_iso(tmp_path, f"{SELFTESTS}; poweroff")
    with Machine(iso=iso, firmware="uefi64", memory="256M", options=[*TWO_CPUS, *PAIR]) as machine:
        assert_all_passed(machine.finish())


@pytest.fixture(scope="module")
def scenes(tmp_path_factory):
    return build_app(SCENES, tmp_path_factory.mktemp("scenes"))


@pytest.fixture(scope="module")
def debug_scenes(tmp_path_factory):
    return build_debug_app(SCENES, tmp_path_factory.mktemp("debug_scenes"))


def play(machine, command):
    return Run(0, machine.ask(command))


def assert_reported(run, kinds, *marks):
    assert run.find(BUG_KIND) == kinds, run.output
    for mark in marks:
        assert run.find(rf"#0 .* {place(SCENES, mark)}$"), (mark, run.output)


def check_pci(machine):
    refusals = play(machine, "refusals")
    assert refusals.find(r"^pci: cannot attach to the interrupt of 00:0[04].0: (.*)") == [
        "it has no interrupt pin", *["the firmware gave it no IRQ line"] * 2,
        *(f"IRQ {n} belongs to an ISA device, and cannot be shared" for n in (1, 2, 4, 8, 13)),
        "IRQ 16 is not a line of the PICs, and Cairn does not use the I/O APIC",
        "the handler is null", "it has a handler already"]
    assert refusals.lines[-1] == "attached 1"

    offsets = play(machine, "offsets")
    assert_reported(offsets, ["invalid-argument"] * 2, "MISALIGNED", "TOO FAR")
    assert offsets.lines[-1] == "ffffffff, unchanged"

    assert play(machine, "bridges").lines == ["slot 6: 0x6", "slot 7: 0x2", "slot 1: 0x6"]

    unclaimed = play(machine, "unclaimed")
    assert unclaimed.find(r"^BUG: irq-storm on IRQ \d+, now masked: nobody claimed")
    assert unclaimed.lines[1:] == ["00:08.0 (1234:11e8) asserts it, and has no handler"]


def check_waits(machine):
    in_handler = play(machine, "wait_in_handler")
    assert_reported(in_handler, ["wait-in-atomic-context"], "WAITS IN A HANDLER")
    assert in_handler.lines[-1] == "done"

    in_timer = play(machine, "wait_in_timer")
    reports = len(in_timer.find(BUG_KIND))
    assert_reported(in_timer, ["wait-in-atomic-context"] * reports, "WAITS IN A CALLBACK")
    assert reports < 50 and in_timer.lines[-1] == "done"

    assert_reported(play(machine, "wait_under_spinlock"), ["wait-in-atomic-context"],
                    "WAITS UNDER A SPINLOCK")

    faulted = play(machine, "owner_faults")
    assert_reported(faulted, ["deadlock", "abandoned-mutex"], "LOCKS AGAIN", "LOCKS FIRST")
    assert faulted.lines[-1] == "a fault ended the task"


@pytest.mark.parametrize("kernel", ["scenes", "debug_scenes"])
def test_misuse_is_reported_with_its_line_and_the_machine_goes_on(kernel, request):
    options = [*TWO_CPUS, *PAIR, *BRIDGED_PAIR, *devices("pci-bridge,chassis_nr=3,addr=7")]
    with Machine("tasks", kernel=request.getfixturevalue(kernel), options=options) as machine:
        machine.wait_for(PROMPT)
        check_pci(machine)
        check_waits(machine)
        failure = f"{place(SCENES, 'FAILS')}: never.count is 0 (0x0), expected 2"
        assert failure in machine.ask("selftest written_in_cxx")

        machine.type("spin_twice\n")
        machine.wait_for("BUG: deadlock in kspin_lock")
        assert "panic" in machine.finish().lines[-1]


def test_a_handler_that_never_clears_its_interrupt_does_not_hang_the_machine(scenes):
    run = boot("uncleared", kernel=scenes, options=PAIR)
    assert run.find(BUG_KIND) == ["irq-storm"] and run.status == FAILED, run.output
    assert run.lines[-1] == "00:04.0 (1234:11e8) asserts it, and its handler must clear the cause"


def test_the_debug_kernel_knows_of_timers_and_contexts(debug_scenes):
    with Machine("tasks", kernel=debug_scenes, options=PAIR) as machine:
        machine.wait_for(PROMPT)
        for command, fate, mark in [("timer_freed", "freed", "WILL BE FREED"),
                                    ("timer_on_stack", "unmapped|out of scope", "ON A STACK"),
                                    ("timer_zeroed", "overwritten", "WILL BE ZEROED")]:
            run = play(machine, command)
            assert_reported(run, ["dangling-timer"], mark)
            assert run.find(f"memory is ({fate})") and run.lines[-1] == "the others are armed"

        assert play(machine, "contexts; leaks").numbers(r"^leaks: (\d+)") == [0]
        assert play(machine, "drop_context; leaks").find(r"^leaks: 1 block.* 100 bytes")


def test_the_manual_writes_the_example_and_shows_what_it_prints(tmp_path):
    program = "\n".join(code_of("drivers"))
    example = (ROOT / "examples/edu/edu.c").read_text()
    assert program == example[example.index("#include"):]

    [commands] = re.findall(r"COMMANDS='(.*)'", (ROOT / "docs/drivers.md").read_text())
    kernel = write_and_build(tmp_path / "edu.c", program, build_debug_app)
    run = boot(f"{commands}; leaks", kernel=kernel, options=devices("edu"))
    assert dict(fences("drivers"))["text"] in run.output and run.status == PASSED, run.output


def test_a_network_card_is_driven_through_its_ports(tmp_path):
    kernel = build_app(ROOT / "examples/rtl8139.cpp", tmp_path)
    for cpu, options in ("486", ["-machine", "pc"]), (None, Q35):
        run = boot("app", kernel=kernel, cpu=cpu, options=[*options, *devices("rtl8139,romfile=")])
        assert run.lines[-1] == "rtl8139: received a frame" and run.status == PASSED, run.output


OLD_HEADERS_FROM_CXX = EVERY_HEADER + r"""
static struct lock lock;
void app_main()
{
    pci_device device{};
    struct edu edu;
    interrupts_set_handler(5, nullptr);
    tick_set_handler(100, nullptr);
    vm_unmap_device(vm_map_device(0xFEC00000, PAGE_SIZE, VM_UNCACHED));
    console_start_line();
    lock_acquire(&lock);
    lock_release(&lock);
    uint32_t one = 0;
    kprintf("found %d\n", pci_next(&device) && clock_microseconds() > 0 &&
            edu_open(&edu) == EDU_ABSENT && shell_parse_number("", "1", 0, 1, &one));
}
"""


def test_the_inner_headers_of_0_1_0_link_from_cxx(tmp_path):
    run = boot("app", kernel=write_and_build(tmp_path / "old.cpp", OLD_HEADERS_FROM_CXX))
    assert run.lines[-1] == "found 1" and run.status == PASSED, run.output


NEW_NAMES_AS_A_PROGRAMS_OWN = """
struct semaphore { char own; }; struct kmutex { char own; }; struct ktimer { char own; };
int io_read8, pci_read32, pci_irq_attach, semaphore_wait, kdma_alloc, kspin_lock;
enum { PCI_COMMAND_PORTS, SEMAPHORE_FOREVER };
int TEST(int a, int b), EXPECT(int a, int b);
"""
EVERYDAY_NAMES = """
struct timer { char own; }; struct mutex { char own; }; struct spinlock { char own; };
struct lock { char own; }; struct test { char own; }; typedef char phys_addr, task_id, timer_t;
int timer_create, timer_start, sem_wait, mutex_lock, spin_lock, irq_save, dma_alloc, mmio_read32,
    pci_read8, mmap, test_fail, test_skip, test_own, command_own, ASSERT(int a, int b);
enum { PAGE_SIZE, PCI_COMMAND_IO };
TEST(own) { EXPECT(1); }
SHELL_COMMAND(own, .summary = "", .run = 0);
"""


@pytest.mark.parametrize("language", ["c", "c++"])
@pytest.mark.parametrize("program", [
    DRIVER_H + EVERY_HEADER, EVERY_HEADER + DRIVER_H, EVERY_HEADER + NEW_NAMES_AS_A_PROGRAMS_OWN,
    DRIVER_H + EVERYDAY_NAMES, "#define TEST 1\n#define EXPECT(a, b)\n" + DRIVER_H,
], ids=["before", "after", "without", "everyday", "own-macros"])
def test_names_do_not_clash(language, program, tmp_path):
    (tmp_path / "program").write_text(program)
    succeed(f"{CROSS}gcc", "-ffreestanding", "-fsyntax-only", "-Wall", "-Wextra", "-Werror",
            "-Icompat", "-I.", "-Iinclude", f"-x{language}", tmp_path / "program")
