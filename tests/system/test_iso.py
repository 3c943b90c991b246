"""The image that users get boots on every kind of PC, and the loader's data survives."""

import os
import re
import shutil
import struct
from pathlib import Path
from typing import Any

import pytest

from machine import (BANNER, BUILD, ISO, KERNEL, MEMORY_LINE, MEMTEST_LINE, MIB, PAGES_PER_MIB,
                     PASSED, PROMPT, ROOT, Machine, Run, assert_memtest_passed,
                     assert_selftests_passed, build_iso, build_stage, execute, make)

MENU = ["Cairn: self-tests", "Cairn: memory test", "Cairn: benchmark", "Cairn: shell",
        "Cairn: self-tests, debug kernel", "Cairn: USB devices, with the USB driver on"]
ISO_DEBUG_KERNEL = BUILD / "iso/cairn-debug.elf"
APP_THAT_NAMES_ITS_KERNEL = """#include <cairn/kernel.h>
void app_main(void)
{
#ifdef __SANITIZE_ADDRESS__
    kprintf("app on the debug kernel\\n");
#else
    kprintf("app on the normal kernel\\n");
#endif
}
"""
DOWN = "\x0e"  # Ctrl-N, which unlike an arrow key is one byte
GRUB_PACKAGES = {"i386-pc": "grub-pc-bin", "x86_64-efi": "grub-efi-amd64-bin",
                 "i386-efi": "grub-efi-ia32-bin"}
TRACE = "".join(f"a {number} 24\nf {number}\n" for number in range(5000))
CHECK_BOOT_DATA = "memtest; replay; selftest the_end_of_the_line; poweroff"

MACHINES: dict[str, dict[str, Any]] = {
    "bios-cd": {},
    "bios-usb": {"medium": "usb"},
    "uefi64-usb": {"medium": "usb", "firmware": "uefi64"},
    "uefi32-usb": {"medium": "usb", "firmware": "uefi32"},
    "uefi64-cd-no-video": {"firmware": "uefi64", "options": ["-vga", "none"]},
    "486-16M": {"cpu": "486", "memory": "16M"},
    "pentium-6G": {"cpu": "pentium", "memory": "6G"},
    "n270-6G": {"cpu": "n270", "memory": "6G"},
    "no-acpi": {"options": ["-no-acpi"]},
    "no-video": {"options": ["-vga", "none"]},
}


@pytest.mark.parametrize("name", MACHINES)
def test_the_image_shows_its_menu_and_passes_the_selftests(name):
    with Machine(iso=ISO, **MACHINES[name]) as machine:
        menu = machine.wait_for("automatically in ")
        assert int(machine.wait_for("s.")) <= 3
        menu += machine.wait_for(BANNER)
        assert all(entry in menu for entry in MENU), menu
        assert not re.search("error|warning", menu, re.IGNORECASE), menu
        output = machine.wait_for(PROMPT)
        if name == "no-acpi":  # nothing can switch this one off
            assert_selftests_passed(Run(PASSED, output))
        else:
            machine.type("poweroff\n")
            assert_selftests_passed(machine.finish())


@pytest.mark.parametrize("entry, result", [
    (1, MEMTEST_LINE), (2, r"^bench"), (3, r"^selftest .* run the self-tests")],
    ids=["memtest", "bench", "shell"])
def test_a_menu_entry_runs_its_command_and_no_selftests(entry, result):
    with Machine(iso=ISO, memory="16M") as machine:
        machine.wait_for("automatically in")
        machine.type(DOWN * entry + "\r")
        machine.wait_for(BANNER)
        output = machine.wait_for(PROMPT)
    assert re.search(result, output, re.MULTILINE) and "\nok 1 " not in output, output


def assert_boot_data_survived(run):
    assert_memtest_passed(run)
    assert run.numbers(r"^replay: calls=(\d+)") == [TRACE.count("\n")]
    assert '# no test matches "the_end_of_the_line"' in run.lines


@pytest.mark.parametrize("firmware, loader, mib", [
    ("bios", "multiboot", 32), ("bios", "multiboot2", 32), ("uefi64", "multiboot2", 128)])
def test_grubs_module_and_command_line_survive_memtest(firmware, loader, mib, tmp_path):
    trace = tmp_path / "trace"
    trace.write_text(TRACE)
    iso = build_iso(tmp_path, CHECK_BOOT_DATA, modules=[trace], loader=loader)
    with Machine(iso=iso, firmware=firmware, memory=f"{mib}M") as machine:
        run = machine.finish()
    assert_boot_data_survived(run)
    # What UEFI used while it booted, in many small ranges, is RAM like any other.
    usable, _ = run.numbers(MEMORY_LINE)
    tested_kib = run.numbers(r"^memtest: testing (\d+) KiB of free pages, and (\d+) KiB")
    assert usable > 0.93 * mib * PAGES_PER_MIB
    assert sum(tested_kib) > 4 * usable - 1536 - 20 * mib  # the image; the pools and tables


def multiboot1_information(address, line, module, ranges):
    modules_at, map_at, line_at = address + 0x100, address + 0x200, address + 0x400
    memory_map = b"".join(struct.pack("<IQQI", 20, *span, 1) for span in ranges)
    has_line_modules_and_map = 0b1001100
    block = struct.pack("<I12x3I16x2I", has_line_modules_and_map, line_at, 1, modules_at,
                        len(memory_map), map_at)
    return (block.ljust(0x100, b"\0") + struct.pack("<2I", *module).ljust(0x100, b"\0")
            + memory_map.ljust(0x200, b"\0") + line)


def multiboot2_information(address, line, module, ranges):
    memory_map = b"".join(struct.pack("<QQI4x", *span, 1) for span in ranges)
    contents = {1: line, 3: struct.pack("<2Ix", *module),
                6: struct.pack("<2I", 24, 0) + memory_map, 0: b""}
    tags = b"".join(struct.pack("<2I", kind, 8 + len(body)) + body + bytes(-len(body) % 8)
                    for kind, body in contents.items())
    return struct.pack("<I4x", 8 + len(tags)) + tags


@pytest.mark.parametrize("magic, lay_out", [
    (0x2BADB002, multiboot1_information), (0x36D76289, multiboot2_information)],
    ids=["multiboot1", "multiboot2"])
def test_the_information_and_a_module_may_lie_high_in_ram(magic, lay_out, tmp_path):
    high = 2560 * MIB
    information, module = high + MIB - 24, high + 2 * MIB  # the first straddles two pages
    (tmp_path / "module").write_text(TRACE)
    (tmp_path / "information").write_bytes(lay_out(
        information, f"-- {CHECK_BOOT_DATA}\0".encode(), (module, module + len(TRACE)),
        [(MIB, 15 * MIB), (high, 16 * MIB)]))
    stage = build_stage("enter_kernel.asm", tmp_path, LOADER_MAGIC=magic, INFORMATION=information)
    for name, address in ("information", information), ("module", module):
        stage["options"] += ["-device", f"loader,file={name},addr={address},force-raw=on"]
    with Machine(memory="3G", **stage) as machine:
        machine.wait_for("the_end_of_the_line")
        assert_boot_data_survived(machine.finish())


def test_the_same_input_gives_the_same_image_at_any_time_and_place(tmp_path):
    folder = tmp_path / "a folder @@ $x"
    folder.mkdir()
    kernel = shutil.copy(KERNEL, folder / "other name")
    os.utime(kernel, (0, 0))
    run = execute("sh", "-c", 'umask 077 && exec "$@"', "sh", ROOT / "scripts/mkiso", kernel,
                  BUILD / "iso/grub.cfg", "again.iso", ISO_DEBUG_KERNEL,
                  ROOT / "iso/grub-licence.txt", cwd=folder, env={"TZ": "JST-9"})
    assert run.status == PASSED, run.output
    assert execute("cmp", ISO, folder / "again.iso").status == 0


def test_the_image_adds_little_to_the_kernels():
    kernels = KERNEL.stat().st_size + ISO_DEBUG_KERNEL.stat().st_size
    assert ISO.stat().st_size - kernels < 1.7 * MIB  # GRUB 2.14 needs 1.55, and 2.06 less


def test_the_default_entry_follows_app_and_debug(tmp_path):
    source = tmp_path / "app.c"
    source.write_text(APP_THAT_NAMES_ITS_KERNEL)
    for settings, result in [
            ([f"APP={source}"], "app on the normal kernel"),
            ([f"APP={source}", "DEBUG=1"], "app on the debug kernel"),
            (["DEBUG=1"], " - blocks_")]:
        built = make(tmp_path, "iso", *settings)
        assert built.status == 0, built.output
        with Machine(iso=tmp_path / "cairn.iso") as machine:
            machine.wait_for("automatically in")
            machine.type("\r")
            assert PROMPT not in machine.wait_for(result), settings


@pytest.mark.parametrize("missing", GRUB_PACKAGES)
def test_a_missing_grub_package_is_named_and_leaves_no_image(missing, tmp_path):
    grub, out = tmp_path / "grub", tmp_path / "out"
    grub.mkdir()
    out.mkdir()
    for platform in GRUB_PACKAGES.keys() - {missing}:
        (grub / platform).symlink_to(Path("/usr/lib/grub") / platform)
    (out / "cairn.iso").write_text("an older image")
    settings = {"GRUB_MODULES": str(grub), "CAIRN_INSTALL": "no"}
    for command in (["scripts/setup", "iso"],
                    ["scripts/mkiso", KERNEL, "iso/grub.cfg", out / "cairn.iso"]):
        run = execute(*command, env=settings)
        assert run.status != 0 and run.output.endswith(f": {GRUB_PACKAGES[missing]}\n"), run.output
    assert not list(out.iterdir())


def test_the_image_replaces_neither_an_input_nor_a_special_file(tmp_path):
    kernel, pipe = Path(shutil.copy(KERNEL, tmp_path)), tmp_path / "pipe"
    os.mkfifo(pipe)
    for image, words in (kernel, "is also an input"), (pipe, "is not a file"):
        run = execute("scripts/mkiso", kernel, "iso/grub.cfg", image)
        assert run.status != 0 and words in run.output, run.output
    assert kernel.read_bytes() == KERNEL.read_bytes() and pipe.is_fifo()


def test_a_failure_inside_grubs_tools_leaves_no_image(tmp_path):
    for platform in GRUB_PACKAGES:
        (tmp_path / "grub" / platform).mkdir(parents=True)
        (tmp_path / "grub" / platform / "kernel.img").touch()
    run = execute("scripts/mkiso", KERNEL, "iso/grub.cfg", tmp_path / "cairn.iso",
                  env={"GRUB_MODULES": str(tmp_path / "grub")})
    assert run.status != 0 and "grub-mkimage failed" in run.output, run.output
    assert not list(tmp_path.glob("*.iso*"))
