"""USB keyboards on QEMU's controllers. tests/host/usb has what only a real one needs."""

import re
import struct
import time

import pytest

from machine import (BANNER, ISO, PASSED, PROMPT, ROOT, TIMEOUT_SECONDS, Machine, Run,
                     assert_selftests_passed, boot, build_shared, escape_commas, write_and_build)

NO_8042 = ["-machine", "q35,i8042=off"]
TOTALS = r"^usb: controllers=(\d+) devices=(\d+) keyboards=(\d+)$"
UNKNOWN = 'shell: unknown command "{}"'


def devices(*names):
    return [word for name in names for word in ("-device", name)]


def blank_disk(name):
    return ["-blockdev", f"null-co,node-name={name},size=1048576,read-zeroes=on"]


def wait_for_list(machine, wanted_devices, keyboards):
    """Returns what `usb` prints, once it has those totals."""
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while True:
        listing = Run(PASSED, machine.ask("usb"))
        if listing.numbers(TOTALS)[1:] == [wanted_devices, keyboards]:
            return listing
        assert time.monotonic() < deadline, listing.output
        time.sleep(0.05)


def assert_types(machine):
    """QEMU's keyboard holds few keys, so each waits for its echo."""
    for keys, echo in [(["shift-u"], "U"), (["caps_lock", "s"], "S"), (["caps_lock", "b"], "b"),
                       (["shift_r-2"], "@"), (["x"], "x"), (["left", "ctrl-k"], "\033[K")]:
        machine.press(*keys)
        machine.wait_for(echo)
    machine.press("ret")
    assert UNKNOWN.format("USb@") in machine.wait_for(PROMPT)


@pytest.mark.parametrize("plugged, line", [
    (["qemu-xhci", "usb-kbd"], "port 5       0627:0001 high  speed, keyboard"),
    (["nec-usb-xhci,msi=off,msix=off", "usb-kbd,usb_version=1"],
     "port 5       0627:0001 full  speed, keyboard"),
    (["qemu-xhci,id=first", "usb-tablet,bus=first.0", "usb-ehci",
      "pcie-root-port,id=bridge", "nec-usb-xhci,id=last,bus=bridge,slots=3,p2=2,p3=0",
      "usb-mouse,bus=last.0,port=1", "usb-hub,bus=last.0,port=2",
      "usb-hub,bus=last.0,port=2.8,port-power=on", "usb-kbd,bus=last.0,port=2.8.3"],
     "port 2.8.3   0627:0001 full  speed, keyboard"),
], ids=["root-port", "full-speed-no-msi", "hubs-on-a-second-controller"])
def test_a_keyboard_types_where_no_8042_answers(plugged, line):
    with Machine("usb", options=NO_8042 + devices(*plugged)) as machine:
        assert f"\n  {line}\n" in machine.wait_for(PROMPT)
        assert_types(machine)


def test_the_stick_passes_its_selftests_and_types_under_uefi():
    """The 8042 is there but gets no keys, as on a desktop with an empty PS/2 socket."""
    with Machine(iso=ISO, medium="usb", firmware="uefi64", options=devices(
            "nec-usb-xhci,id=other", "usb-kbd,bus=other.0")) as machine:
        machine.wait_for(BANNER)
        reads = re.findall(r"stick: .*rd_operations=(\d+)", machine.monitor("info blockstats"))
        assert_selftests_passed(Run(PASSED, machine.wait_for(PROMPT)))
        listing = wait_for_list(machine, 2, keyboards=1)
        assert listing.find("super speed, storage .* left alone$")
        bars = [int(bar, 16) for bar in listing.find(r"BAR at (\w+)")]
        assert len(bars) == 2 and min(bars) >= 1 << 32
        assert_types(machine)
        assert f"rd_operations={reads[0]} " in machine.monitor("info blockstats")


@pytest.mark.parametrize("machine_options, option, is_taken", [
    ([], "", False), ([], "usb=on", True), (NO_8042, "usb=off", False)])
def test_a_bios_with_an_8042_keeps_its_controller_unless_told(machine_options, option, is_taken):
    with Machine("usb", boot_options=option,
                 options=machine_options + devices("qemu-xhci", "usb-kbd")) as machine:
        run = Run(PASSED, machine.wait_for(PROMPT))
        [bar] = re.findall(r"1b36:000d(?s:.*?)memory at (\w+)", machine.monitor("info pci"))
        # DCBAAP, which points into the BIOS's memory at the top of RAM until the driver starts.
        contexts = int(machine.monitor(f"xp /1wx {bar}+0x70").split()[1], 16)
    assert run.numbers(TOTALS) == [1, is_taken, is_taken]
    assert bool(run.find("left to the firmware; the boot option usb=on")) != is_taken
    assert (contexts < 127 << 20) == is_taken


def test_the_menu_can_turn_the_driver_on():
    with Machine(iso=ISO, medium="usb", options=devices("nec-usb-xhci", "usb-kbd")) as machine:
        machine.wait_for("automatically in")
        machine.type("\x0e" * 5 + "\r")
        assert Run(PASSED, machine.wait_for(PROMPT)).numbers(TOTALS) == [2, 2, 1]


def test_keyboards_and_hubs_come_and_go_and_a_held_key_repeats_until_then():
    with Machine("usb", options=NO_8042 + devices("qemu-xhci")) as machine:
        machine.wait_for(PROMPT)
        machine.monitor("device_add usb-hub,id=hub,port=1")
        machine.monitor("device_add usb-kbd,id=keyboard,port=1.2")
        wait_for_list(machine, 2, keyboards=1)
        machine.monitor(f"sendkey z {TIMEOUT_SECONDS}000")
        machine.wait_for("zzz")
        machine.monitor("device_del keyboard")
        while not machine.is_quiet_for(seconds=0.5):
            machine.wait_for("z")
        assert "^C" in machine.answer("\x03")
        wait_for_list(machine, 1, keyboards=0)
        machine.monitor("device_del hub")
        wait_for_list(machine, 0, keyboards=0)
        assert "failing" not in machine.output


def test_a_keyboard_that_is_plugged_in_during_memtest_can_stop_it():
    with Machine("memtest; usb", memory="3G", options=NO_8042 + devices("qemu-xhci")) as machine:
        machine.wait_for("memtest: testing")
        machine.wait_for("\n")
        machine.monitor("device_add usb-kbd")
        while "stopped" not in machine.output:
            machine.press("ctrl-c")
            if not machine.is_quiet_for(seconds=0.2):
                assert "errors" not in (line := machine.wait_for("\n")) or "stopped" in line


def requests_in(capture):
    """The kinds of transfer in a usbmon capture, each with its request if it has one."""
    data, found = capture.read_bytes()[24:], set()
    while data:
        [size] = struct.unpack_from("<I", data, 8)
        packet, data = data[16:16 + size], data[16 + size:]
        if packet[8:9] == b"S":
            found.add((packet[9], *packet[40:42]))
    return found


def test_storage_is_asked_for_its_descriptors_and_nothing_else(tmp_path):
    get_descriptor = (2, 0x80, 6)  # QEMU captures no SET_ADDRESS
    with Machine("usb", options=NO_8042 + devices("qemu-xhci") + blank_disk("disk")) as machine:
        machine.wait_for(PROMPT)
        capture = tmp_path / "pcap"
        machine.monitor(f"device_add usb-storage,drive=disk,pcap={escape_commas(capture)}")
        assert wait_for_list(machine, 1, keyboards=0).find(r"storage \(class 080650\), left alone")
    assert requests_in(capture) == {get_descriptor}


def test_the_debug_kernel_passes_its_checks_while_devices_are_being_found():
    kernel = build_shared(ROOT / "examples/hello.c", debug=True)
    plugged = ["qemu-xhci", "usb-hub,port=1", *(f"usb-kbd,port=1.{port}" for port in range(1, 9))]
    run = boot("selftest; fail each; soak 1; leaks; memtest; usb", kernel=kernel, memory="32M",
               options=[*NO_8042, "-smp", "2", *devices(*plugged)])
    assert_selftests_passed(run)
    assert run.numbers(TOTALS) == [1, 9, 8]
    assert run.find(r"^leaks: 0 ") and "not put back" not in run.output, run.output


def test_a_controller_that_dies_costs_one_line_and_the_other_types_on():
    plugged = devices("qemu-xhci,id=doomed,addr=9", "usb-hub,bus=doomed.0",
                      "qemu-xhci,id=other", "usb-kbd,bus=other.0")
    with Machine("usb", options=NO_8042 + plugged) as machine:
        machine.wait_for(PROMPT)
        machine.monitor(f"o /w 0xcf8 {0x8000_0004 | 9 << 11:#x}")  # its PCI command register
        machine.monitor("o /h 0xcfc 0")
        machine.wait_for("usb: giving up on the controller at 00:09.0: ")
        assert_types(machine)
        assert wait_for_list(machine, 1, keyboards=1).find("^  failed: ")
        assert machine.output.count("giving up") == 1


def test_a_program_keeps_its_own_command_of_that_name(tmp_path):
    kernel = write_and_build(tmp_path / "app.c", r"""#include <cairn/driver.h>
        static bool usb_start(const char *const *arguments) { return kprintf("mine\n"); }
        SHELL_COMMAND(usb, .summary = "my own", .run = usb_start);
        void app_main(void) {}""")
    run = boot("usb; help", kernel=kernel)
    assert "mine" in run.lines and run.find("^usb +(.*)") == ["my own"]
