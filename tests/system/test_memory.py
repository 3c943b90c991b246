"""Other machines' memory maps in the running kernel, memtest, memmap, PCI and DMA."""

import os
import re
import struct

import pytest

from machine import (FAILED, GIB, KIB, MEMORY_LINE, MEMTEST_LINE, MIB, PAGE, PASSED, ROOT, Machine,
                     assert_selftests_passed, boot, build_stage)

USABLE, RESERVED = 1, 2
MAPS = ROOT / "tests/data/maps"
# Without PAE, and with it and 40 address bits.
REACH = {"pentium": 4 * GIB, "qemu64": 64 * GIB}
# The most RAM that QEMU puts below 4 GiB while leaving room for its devices.
LOW_RAM = 0xF0000000

LOW = (0, 0x9F000, USABLE)
IMAGE = (MIB, 3 * MIB, USABLE)
ODD_MAPS = {
    "nothing below 1 MiB": [(0, MIB, RESERVED), (MIB, 31 * MIB, USABLE)],
    "nothing below 16 MiB": [(0, 16 * MIB, RESERVED), (16 * MIB, 24 * MIB, USABLE)],
    "three pages below 1 MiB": [(PAGE, 3 * PAGE, USABLE), (MIB, 31 * MIB, USABLE)],
    "a thousand small ranges": [(4 * MIB + n * 64 * KIB + 1, 36 * KIB, USABLE)
                                for n in reversed(range(1000))],
    "five hundred holes": [LOW, (MIB, 47 * MIB, USABLE),
                           *((4 * MIB + n * 80 * KIB + 7, 1, n + 2) for n in range(500))],
    "forty far stretches": [LOW, IMAGE, *((n * 24 * MIB, MIB, USABLE) for n in range(1, 41))],
    "nothing below 1 GiB": [(GIB, 32 * MIB, USABLE)],
}
# `CAIRN_ALL_MAPS=1` boots every map on both CPUs, which takes minutes.
REAL_MAPS = [("isa-hole-128m", "pentium"), ("pentium-200-48m-zero-entry", "pentium"),
             ("unsorted-500mhz-128m", "qemu64"), ("macbookpro5-1-efi-4g", "qemu64")]
if os.environ.get("CAIRN_ALL_MAPS"):
    REAL_MAPS = [(path.stem, cpu) for path in sorted(MAPS.glob("*.map")) for cpu in REACH]


def read_map(name):
    lines = (MAPS / f"{name}.map").read_text().splitlines()
    return [tuple(int(word, 0) for word in line.split()) for line in lines if line[0] != "#"]


def usable_pages(entries, reach):
    """Counts the whole pages in each stretch of bytes that only usable entries claim."""
    edges = sorted({min(edge, reach) for base, size, _ in entries for edge in (base, base + size)})
    pages, start = 0, None
    for edge in edges:
        kinds = {kind for base, size, kind in entries if base <= edge < base + size}
        if kinds == {USABLE} and edge < reach:
            start = edge if start is None else start
        elif start is not None:
            pages += max(0, edge // PAGE - (start + PAGE - 1) // PAGE)
            start = None
    return pages


def boot_with_map(commands, entries, folder, cpu):
    """Boots a machine that has RAM wherever `entries` say so, and tells the kernel only those."""
    (folder / "map").write_bytes(b"".join(struct.pack("<IQQI", 20, *entry) for entry in entries))
    stage = build_stage("replace_memory_map.asm", folder)

    top = max(min(base + size, REACH[cpu]) for base, size, kind in entries
              if kind == USABLE and base < REACH[cpu])
    # The spare MiB keep the firmware's own tables clear of the map.
    size = f"{(top if top <= 4 * GIB else top - 4 * GIB + LOW_RAM) // MIB + 2}M"
    options = ["-object", f"memory-backend-ram,id=ram,size={size},reserve=off",
               "-machine", f"memory-backend=ram,max-ram-below-4g={LOW_RAM}", *stage["options"]]
    return boot(commands, kernel=stage["kernel"], firmware="bios64", cpu=cpu, memory=size,
                options=options)


def assert_map_works(entries, folder, cpu):
    run = boot_with_map("memmap; selftest", entries, folder, cpu)
    assert_selftests_passed(run)
    usable, _ = run.numbers(MEMORY_LINE)
    assert usable == usable_pages(entries, REACH[cpu])

    unreachable = usable_pages(entries, 1 << 64) - usable
    assert run.numbers(r"^memmap: (\d+) pages usable, \d+ free, (\d+) out") == [usable, unreachable]
    assert (f"boot: {unreachable * PAGE // MIB} MiB of RAM" in run.output) == (unreachable > 0)
    listed = run.find(r"^  (0x\w+)-(0x\w+) .*\(type (\d+)\)$")
    assert sorted(tuple(int(word, 0) for word in line) for line in listed) == sorted(
        (base, base + size - 1, kind) for base, size, kind in entries if size)


@pytest.mark.parametrize("name, cpu", REAL_MAPS)
def test_selftests_pass_with_a_real_map(name, cpu, tmp_path):
    assert_map_works(read_map(name), tmp_path, cpu)


@pytest.mark.parametrize("name", ODD_MAPS)
def test_selftests_pass_or_skip_with_an_odd_map(name, tmp_path):
    assert_map_works(ODD_MAPS[name], tmp_path, "qemu64")


def test_memmap_names_what_the_kernel_reserved(tmp_path):
    module = tmp_path / "module"
    module.write_bytes(bytes(20 * KIB))
    run = boot("memmap", memory="32M", modules=[module])
    assert run.numbers(r"^  (0x\w+)-.* kernel$") == [MIB]
    assert run.numbers(r" (\d+) KiB  module$") == [20]
    assert run.numbers(r"^  (0x\w+)-.* early tables$")[0] > 16 * MIB


def test_memtest_covers_ram_above_4_gib_and_shows_progress(tmp_path):
    entries = [LOW, (MIB, 15 * MIB, USABLE), (4 * GIB, 48 * MIB, USABLE)]
    run = boot_with_map("memtest", entries, tmp_path, "qemu64")
    pages, errors = run.numbers(MEMTEST_LINE)
    assert pages >= run.numbers(MEMORY_LINE)[1] > 48 * MIB // PAGE and errors == 0
    assert run.find(r"^memtest: +(\d+)%") == [
        str(percent) for percent in range(10, 101, 10)]


def test_memtest_locates_rom_that_the_map_calls_ram(tmp_path):
    rom = 0xF0000
    run = boot_with_map("memtest", [LOW, (rom, 31 * MIB, USABLE)], tmp_path, "pentium")
    listed = [int(at, 0) for at in run.find(r"^memtest: at (\w+),")]
    assert len(listed) == 32 and listed[0] == rom and all(rom <= at < MIB for at in listed)
    assert run.numbers(r"errors lie from (\w+) to (\w+);") == [rom, MIB - 4]
    assert run.numbers(MEMTEST_LINE)[1] >= 2 * (MIB - rom) // 4
    assert run.status == FAILED


def devices(*descriptions):
    return [word for description in descriptions for word in ("-device", description)]


@pytest.mark.parametrize("memory, options", [
    ("128M", devices("edu")), ("1G", devices("edu")), ("6G", devices("edu")),
    ("1G", devices("edu,dma_mask=0xffffffff")),
    ("128M", devices("pci-bridge,id=bridge,chassis_nr=1", "edu,bus=bridge,addr=3"))])
def test_dma_works_and_no_address_is_clipped(memory, options):
    run = boot("selftest dma_", cpu="max", memory=memory, options=options)
    assert re.search(r"^ok \d+ (- )?dma_moves\w+$", run.output, re.MULTILINE), run.output
    assert "clamping" not in run.output and run.status == PASSED, run.output


def test_without_edu_the_tests_skip_and_no_pci_device_is_written(tmp_path):
    def writes(commands):
        # The trace goes to QEMU's log, and the last -D names it.
        log = tmp_path / "trace"
        run = boot(commands, options=["-trace", "pci_cfg_write", "-D", str(log)])
        return run, log.read_text().count("pci_cfg_write")

    _, by_firmware = writes("help")
    run, in_all = writes("pci; selftest dma_")
    assert run.output.count("no edu device") == 2 and run.status == PASSED, run.output
    assert in_all == by_firmware > 0


def test_pci_lists_functions_bridges_other_roots_and_64_bit_bars():
    options = ["-object", "memory-backend-ram,id=shared,size=2G,reserve=off", *devices(
        "edu,addr=5.0,multifunction=on", "edu,addr=5.7", "ivshmem-plain,memdev=shared,addr=6",
        "pci-bridge,id=bridge,chassis_nr=1,addr=7", "edu,bus=bridge,addr=1f",
        "pxb,id=root,bus_nr=128,bus=pci.0", "edu,bus=root,addr=2")]
    run = boot("pci", cpu="max", options=options)
    assert run.find(r"^(\S+) 1234:11e8") == [
        "00:05.0", "00:05.7", "01:1f.0", "81:02.0"], run.output
    assert "00:07.0 1b36:0001 class 060400, bridge" in run.lines
    [address] = run.numbers(r"^00:06\.0 .*\n.*BAR 0: 32-bit.*\n.*BAR 2: 64-bit memory at (\w+)\n0")
    assert address >= 4 * GIB and address % (2 * GIB) == 0


def test_a_pc_without_pci_has_no_devices():
    with Machine("pci", cpu="486", memory="16M", options=["-machine", "isapc"]) as machine:
        machine.wait_for("pci: ")
        assert machine.wait_for("\n") == "0 functions"
