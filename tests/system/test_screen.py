"""The screen and the keyboard, on machines with no serial port. Text is read from the pixels."""

import gzip
import os
import re
import time
from pathlib import Path

import pytest

from machine import (BANNER, CROSS, ISO, KERNEL, PASSED, PROMPT, ROOT, TIMEOUT_SECONDS, Machine,
                     boot, build_shared, build_stage, execute, succeed, write_and_build)

FONT = Path(os.environ.get("FONT", "/usr/share/consolefonts/spleen-8x16.psfu.gz"))
WIDTH, HEIGHT = 8, 16
VGA_TEXT_PIXELS = (720, 400)
SUMMARY = r"^[1-9]\d* passed, 0 failed.*\ncairn>$"
LIT = bytes.maketrans(bytes(range(256)), b"0" * 64 + b"1" * 192)
USB_KEYBOARD = ["-machine", "q35,i8042=off", "-device", "qemu-xhci", "-device", "usb-kbd"]
HALT_FOR_EVER = b"\xf4\xeb\xfd"  # hlt, and a jump back to it


def load_glyphs():
    """Maps a glyph's dots, as a row of 0 and 1, to its character."""
    font = gzip.decompress(FONT.read_bytes())
    glyphs = font[4 if font.startswith(b"\x36\x04") else 32:]
    return {"".join(f"{row:08b}" for row in glyphs[code * HEIGHT:][:HEIGHT]).encode(): chr(code)
            for code in range(32, 127)}


GLYPHS = {**load_glyphs(), b"1" * WIDTH * HEIGHT: " "}  # the cursor too


class Screen:
    def __init__(self, machine, folder, scale=1):
        self.machine, self.file, self.scale = machine, folder / "screen", scale

    def _vga_rows(self):
        """VGA text is in the adapter's own font, so its characters come from video memory."""
        self.machine.monitor(f'pmemsave 0xb8000 4000 "{self.file}"')
        text = self.file.read_bytes()[::2].decode("latin-1")
        return [text[start:start + 80] for start in range(0, len(text), 80)]

    def _rows(self):
        self.machine.monitor(f'screendump "{self.file}"')
        _, size, _, pixels = self.file.read_bytes().split(b"\n", 3)
        width, height = self.size = tuple(map(int, size.split()))
        if self.size == VGA_TEXT_PIXELS:
            return self._vga_rows() if any(pixels) else []
        lines = [pixels[3 * width * y:3 * width * (y + 1):3 * self.scale].translate(LIT)
                 for y in range(0, height, self.scale)]
        return ["".join(GLYPHS.get(b"".join(line[x:x + WIDTH] for line in lines[y:y + HEIGHT]), "?")
                        for x in range(0, width // self.scale - WIDTH + 1, WIDTH))
                for y in range(0, len(lines) - HEIGHT + 1, HEIGHT)]

    def wait_for(self, pattern):
        """Returns all the text on the screen, once it matches."""
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while True:
            text = "\n".join(row.rstrip() for row in self._rows())
            if re.search(pattern, text, re.MULTILINE):
                return text
            assert time.monotonic() < deadline, f"no {pattern!r} on the screen:\n{text}"
            time.sleep(0.25)


def graphics_iso(folder, mode, commands="help", kernel=KERNEL):
    menu = folder / "grub.cfg"
    menu.write_text(f"multiboot2 /boot/cairn.elf -- {commands}\nset gfxpayload={mode}\nboot\n")
    succeed("scripts/mkiso", kernel, menu, folder / "cairn.iso")
    return folder / "cairn.iso"


@pytest.mark.parametrize("firmware", ["bios", "uefi64"])
def test_the_summary_shows_and_keys_run_a_command(tmp_path, firmware):
    with Machine(iso=ISO, medium="usb", firmware=firmware, serial=False) as machine:
        screen = Screen(machine, tmp_path)
        screen.wait_for(SUMMARY)
        assert (screen.size == VGA_TEXT_PIXELS) == (firmware == "bios")
        machine.press("shift-a", "caps_lock", "b", "1", "caps_lock", "c", "shift-2", "\n")
        screen.wait_for(r"^cairn> AB1c@\n.*AB1c@.*\ncairn>$")
        machine.press(*"xex", "backspace", "up", "down", "home", "delete", "h", "end", *"lp fit\n")
        screen.wait_for(r"^cairn> help fit\nusage: fit ")


@pytest.mark.parametrize("width, height, bits, scale", [
    (800, 600, 15, 1), (1024, 768, 16, 1), (1600, 1200, 24, 2)])
def test_a_framebuffer_shows_the_boot_from_its_first_line(tmp_path, width, height, bits, scale):
    with Machine(iso=graphics_iso(tmp_path, f"{width}x{height}x{bits}"), serial=False) as machine:
        screen = Screen(machine, tmp_path, scale)
        assert screen.wait_for("^cairn>$").startswith(f"\n{BANNER}")
        assert screen.size == (width, height)


def loader_with_framebuffer(folder, base):
    """Settings for a boot in which a small first stage reports 640x480 pixels at `base`."""
    return build_stage("report_framebuffer.asm", folder, BASE=base)


@pytest.mark.parametrize("cpu", ["486", "pentium3"])
def test_a_framebuffer_out_of_reach_is_skipped(tmp_path, cpu):
    run = boot("help", cpu=cpu, **loader_with_framebuffer(tmp_path, 0x70_0000_0000))
    assert "screen: the framebuffer at 0x7000000000 is beyond this CPU's reach" in run.lines
    assert run.status == PASSED


def test_a_framebuffer_above_4_gib_is_drawn_on_and_kept_from_the_allocator(tmp_path):
    base = 0x1_4000_0000 - 640 * 480 * 4  # the top of the RAM that the map calls usable
    settings = loader_with_framebuffer(tmp_path, base)
    with Machine("selftest heap", cpu="pentium3", memory="4G", **settings) as machine:
        assert " 0 failed" in machine.wait_for(PROMPT)
        machine.monitor(f'pmemsave {base:#x} {640 * 480 * 4} "{tmp_path}/pixels"')
    assert set((tmp_path / "pixels").read_bytes()) == {0x00, 0xAA}  # black and grey


def test_a_panic_before_there_is_memory_shows_in_text_mode(tmp_path):
    with Machine(memory="3M", serial=False, exit_port=False) as machine:
        Screen(machine, tmp_path).wait_for(rf"^{BANNER}(.*\n)+panic: too little RAM")


def test_a_panic_before_there_is_memory_shows_on_a_framebuffer(tmp_path):
    iso = graphics_iso(tmp_path, "800x600x24", commands="too long " * 500)
    with Machine(iso=iso, serial=False) as machine:
        screen = Screen(machine, tmp_path)
        screen.wait_for(rf"^{BANNER}(.*\n)+panic: .*command line")
        assert screen.size == (800, 600)


def kernel_that_hangs_in(function, folder):
    listing = execute(f"{CROSS}objdump", "--file-offsets", f"--disassemble={function}", KERNEL)
    [offset] = listing.numbers(rf"<{function}> \(File Offset: (\w+)\):")
    image = bytearray(KERNEL.read_bytes())
    image[offset:offset + len(HALT_FOR_EVER)] = HALT_FOR_EVER
    (folder / "hangs.elf").write_bytes(image)
    return folder / "hangs.elf"


@pytest.mark.parametrize("mode", ["text", "800x600x32"])
def test_a_boot_that_hangs_before_there_is_memory_shows_its_last_line(tmp_path, mode):
    iso = graphics_iso(tmp_path, mode, kernel=kernel_that_hangs_in("clock_init", tmp_path))
    with Machine(iso=iso, serial=False) as machine:
        Screen(machine, tmp_path).wait_for(rf"^{BANNER}.*\nacpi: .*\s*\Z")


def test_failed_tests_are_named_after_their_reports_have_scrolled_away(tmp_path):
    kernel = write_and_build(tmp_path / "app.c", """#include <cairn/kernel.h>
        #include "tests/harness/test.h"
        TEST(doomed) { EXPECT(false); }
        TEST(doomed_to_chatter) { for (int i = 0; i < 30; i++) kprintf("# chatter\\n"); }
        TEST(doomed_too) { EXPECT(false); }
        void app_main(void) {}""")
    with Machine("selftest doomed", kernel=kernel, serial=False) as machine:
        text = Screen(machine, tmp_path).wait_for(r"^1 passed, 2 failed$")
    assert text.count("not ok") == 1
    assert sorted(re.findall(r"^# failed: (\w+)$", text, re.MULTILINE)) == ["doomed", "doomed_too"]


def scroll_back_to(screen, text):
    """Presses the key until it shows, since a keyboard that is not found yet loses some."""
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while text not in (shown := screen.wait_for("")):
        assert time.monotonic() < deadline, f"no {text!r} above:\n{shown}"
        screen.machine.press("shift-pgup")
        time.sleep(0.1)


def test_shift_page_up_scrolls_back_and_typing_returns(tmp_path):
    with Machine(iso=graphics_iso(tmp_path, "640x480x32", "help; help"), serial=False) as machine:
        screen = Screen(machine, tmp_path)
        assert BANNER not in screen.wait_for("^cairn>$")
        scroll_back_to(screen, BANNER)
        machine.press(*["shift-pgdn"] * 5)
        screen.wait_for("^cairn>$")
        machine.press("shift-pgup", "x")
        screen.wait_for("^cairn> x$")


@pytest.mark.parametrize("commands, options", [
    ("app", []), ("app", USB_KEYBOARD), ("usb; app", USB_KEYBOARD)],
    ids=["ps2", "usb-not-yet-found", "usb"])
def test_the_screen_scrolls_back_after_a_panic(tmp_path, commands, options):
    kernel = build_shared(ROOT / "tests/system/screen/late_panic.c", debug=True)
    with Machine(commands, kernel=kernel, serial=False, exit_port=False,
                 options=options) as machine:
        screen = Screen(machine, tmp_path)
        screen.wait_for("^panic: ")
        scroll_back_to(screen, BANNER)


def test_with_no_keyboard_controller_only_the_serial_port_types():
    with Machine("help", options=["-machine", "q35,i8042=off"]) as machine:
        machine.wait_for(PROMPT)
        assert machine.is_quiet_for(seconds=1)
        machine.type("poweroff\n")
        assert machine.wait_for("\n") == "poweroff"
        assert machine.finish().status == PASSED


def test_the_image_carries_the_licence_of_the_font(tmp_path):
    succeed("xorriso", "-osirrox", "on", "-indev", ISO,
            "-extract", "/font-licence.txt", tmp_path / "licence")
    assert "Redistributions in binary form" in (tmp_path / "licence").read_text()
