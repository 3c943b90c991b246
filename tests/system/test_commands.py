"""The commands to learn by doing: alloc, realloc, free and translate."""

import re

import pytest

from machine import DEBUG_KERNEL, KERNEL, MIB, PROMPT, Machine, build_app, build_debug_app


@pytest.fixture(params=[KERNEL, DEBUG_KERNEL], ids=["normal", "debug"])
def shell(request):
    with Machine("fit", kernel=request.param) as machine:
        machine.wait_for(PROMPT)
        yield machine


def number_after(words, text):
    match = re.search(words + r" (\w+)", text)
    assert match, text
    return int(match[1], 0)


def take(shell, arguments):
    return number_after("at", shell.ask(f"alloc {arguments}"))


def test_blocks_follow_their_options_and_their_handles(shell):
    text = shell.ask('alloc 4K Physical low16meg align=0x2000 NAME "Rx; ring"')
    address = number_after("#1 at", text)
    assert address == number_after("physical address", text) < 16 * MIB and address % 8192 == 0
    assert '4096 bytes, "Rx; ring"' in text and "a pebble of" in text
    assert number_after("physical address", shell.ask("alloc 1 low1meg")) < MIB

    text = shell.ask("realloc #1 1M")
    moved = number_after("#1 at", text)
    assert ("resized in place" if moved == address else f"moved from {address:#010x}") in text
    assert '1048576 bytes, "Rx; ring"' in text
    assert "#1 is as it was" in shell.ask(f"realloc {moved} 3G")
    assert "free: #1 " in shell.ask(f"free {moved:#x}")
    assert "#1 has been freed" in shell.ask("free #1")
    assert "#2 is freed" in shell.ask("realloc #2 0")
    assert "#9 does not exist" in shell.ask("realloc #9 1")

    texts = [shell.ask("alloc 24;" * 16) for _ in range(16)]
    assert "a slot of" in texts[-1] and "its limit" in shell.ask("alloc 24")
    assert "held: 256, with 6144 bytes" in shell.ask("alloc")
    assert "BUG:" not in shell.ask("leaks")
    assert "held: 0," in shell.ask("free all; alloc")

    for arguments, complaint in {
            "4x": "must be a whole number", "-1": "must be a whole number", "4G": "too large",
            "9" * 200: "too large", "3G": "returned null", "1 align": "is missing",
            "1 align 2M": "too large", "1 name": "is missing", "1 %s": 'unknown option "%s"',
            "1 virtual physical": "not both", f"1 name {'n' * 40}": "cut to 31"}.items():
        assert complaint in shell.ask(f"alloc {arguments}"), arguments


def test_a_bad_address_gets_the_heaps_report_and_harms_nothing(shell):
    kept = take(shell, "5000")
    for size in "24", "5000", "32M":
        address = take(shell, size)
        assert "BUG: invalid-free" in shell.ask(f"free {address + 8}")
        assert "BUG:" not in shell.ask(f"free {address}")
        assert "BUG: double-free" in shell.ask(f"free {address}")
        assert "BUG: double-free" in shell.ask(f"realloc {address} 8")
    for address in "0x1", 0x50000000, 0xC0100000, 0xFFFFFFFF:
        assert "BUG: invalid-free" in shell.ask(f"free {address}")
        assert "BUG: invalid-free" in shell.ask(f"realloc {address} 8")
    assert "does nothing" in shell.ask("free 0")
    assert "BUG:" not in shell.ask(f"free {kept}")
    assert " passed, 0 failed" in shell.ask("selftest kmalloc")


@pytest.mark.parametrize("build", [build_app, build_debug_app], ids=["normal", "debug"])
def test_another_owners_block_is_refused(build, tmp_path):
    source = tmp_path / "owner.c"
    source.write_text("""#include <cairn/kernel.h>
        static void *block;
        void app_main(void) { kfree(block); kprintf("block %p", block = kmalloc(40)); }""")
    with Machine("app", kernel=build(source, tmp_path)) as shell:
        address = number_after("block", shell.wait_for(PROMPT))
        text = shell.ask(f"free {address}; realloc {address} 9k; app")
        assert text.count("not from `alloc`") == 2 and "BUG:" not in text, text


@pytest.mark.parametrize("cpu, shifts, unit", [
    ("486", [22, 12], "w"), ("qemu32,+nx", [30, 21, 12], "g"), ("max", [30, 21, 12], "g")])
def test_translate_agrees_with_the_emulator(cpu, shifts, unit):
    step = r"pick entry (\d+) of the .* at (\w+)\n +(\w+): present"
    entry_size, accessed_and_dirty = {"w": 4, "g": 8}[unit], 0x60
    with Machine("fit", cpu=cpu) as shell:
        shell.wait_for(PROMPT)
        for address in 0xC0100123, take(shell, "9k"), take(shell, "64 physical"), 0xFFFFFFFF:
            text = shell.ask(f"translate {address:#x}")
            steps = [[int(word, 0) for word in found] for found in re.findall(step, text)]
            indexes = [index for index, _, _ in steps]
            assert sum(i << shift for i, shift in zip(indexes, shifts)) == address & ~0xFFF, text
            for index, table, entry in steps:
                dump = shell.monitor(f"xp /1{unit}x {table + index * entry_size}")
                seen = number_after(":", dump)
                assert seen | accessed_and_dirty == entry | accessed_and_dirty
            assert (number_after("physical address", text)
                    == number_after("gpa:", shell.monitor(f"gva2gpa {address}")))
        assert "present read-only" in shell.ask("translate 0xc0100000")
        for address in 0, 0x50000000:
            assert re.search("not present\n.* is not mapped", shell.ask(f"translate {address}"))
