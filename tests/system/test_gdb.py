"""`make gdb` in batch mode, on a running kernel."""

import re

import pytest

from machine import ROOT, make

SCENE = ROOT / "tests/system/tools/scene.c"
DAMAGE = "set var *(int *)(named - 64) = 0"
OWNERS = {
    "named + 5": r'byte 5 of block "ring\\x1b\[2J"(.|\n)*of the kernel heap\n  mapped',
    "named - 1": "in the header of the pebble",
    "slot + 3": r"byte 3 of live slab slot \d+",
    "in_span + 9": "byte 9 of a live span chunk",
    "own": r'block "own"(.|\n)*the private heap of task \d+ "app"',
    "(unsigned)device & ~4095": "in the header of a bucket",
    "chunk": r'byte 0 of a chunk of task \d+ .*\n  in pool "main"',
    "local": r'in the stack of task \d+ "app"',
    "((unsigned)local | 4095) - 128 * 1024": r'guard page under .* "app"\n  not mapped',
    "&named": "symbol named in",
    "kmalloc": "symbol kmalloc in",
    "0": r"^0x0:\n  not mapped\n$",
}
NORMAL_OWNERS = {"gone + 200000": "of a free pebble", "freed_slot": "of (cached|free) slab slot"}
DEBUG_OWNERS = {"gone + 7": r'byte 7 of freed block "gone" .* 300000 bytes\n'
                            r".*allocated by.*\n.*app_main .*scene.c:20\n"
                            r".*freed by.*\n.*app_main .*scene.c:29\n"}
REFUSALS = {
    "cairn what": "give an address",
    "cairn what no_such_name": "No symbol",
    "cairn translate 0x100000000": "not a 32-bit address",
    "cairn pebbles 0": "no bucket holds 0x0",
    "cairn bukets": "no command `bukets`",
}


def debug(folder, commands, *settings):
    """Returns the whole output, and the answer to each command."""
    script = folder / "script.py"
    script.write_text(
        f"for command in {commands!r}:\n"
        "    try:\n"
        "        answer = gdb.execute(command, to_string=True)\n"
        "    except gdb.error as error:\n"
        "        answer = str(error)\n"
        f"    open({str(folder / 'answers')!r}, 'a').write(answer + '\\0')\n")
    (folder / "a, b").mkdir()
    run = make(folder, "gdb", f"APP={SCENE}", f"GDB_FLAGS=-batch -nx -x {script}", *settings,
               env={"TMPDIR": str(folder / "a, b")})
    # The output ends only when QEMU, which shares it, has ended too.
    assert run.status == 0, run.output
    assert not list((folder / "a, b").iterdir())
    return run.output, dict(zip(commands, (folder / "answers").read_text().split("\0")))


@pytest.mark.parametrize("kernel, cpu, mode, steps, owners", [
    pytest.param("DEBUG=0", "486", "two-level", 2, NORMAL_OWNERS, id="normal"),
    pytest.param("DEBUG=1", "max", "PAE", 3, DEBUG_OWNERS, id="debug"),
])
def test_commands_describe_a_known_scene(tmp_path, kernel, cpu, mode, steps, owners):
    owners = {**OWNERS, **owners}
    output, answers = debug(tmp_path, [
        "cairn what 1", "break kernel_main", "break ready", "continue", "cairn pebbles ", "cont",
        "cairn buckets", "cairn pebbles", "cairn pebbles device", "cairn translate named",
        "cairn translate 0x50000000", "output/x named_frame",
        *(f"cairn what {address}" for address in owners), *REFUSALS,
        DAMAGE, "cairn what named", "set var *(int *)(named - 64) = 0x524F434B",
        "delete",  # a timer can end QEMU's step over a breakpoint early, which then hits again
        "cairn type pools; poweroff", "c", "cairn what 2"], kernel, f"QEMU_FLAGS=-cpu {cpu}")

    assert "has not started" in answers["cairn what 1"]
    assert "no heap yet" in answers["cairn pebbles "]
    for address, owner in owners.items():
        assert re.search(owner, answers[f"cairn what {address}"]), address
    for command, complaint in REFUSALS.items():
        assert complaint in answers[command]
    assert re.search("header at .* is damaged\n  mapped", answers["cairn what named"])

    listed = answers["cairn pebbles"]
    assert re.findall("bucket .*", listed) == re.findall("bucket .*", answers["cairn buckets"])
    assert re.search(r'physical low16meg.*\n.* block "device"\n.* free\n$',
                     answers["cairn pebbles device"])
    # In the debug kernel a slot has a red zone, and the freed one waits in quarantine.
    size, live = (80, 300) if kernel == "DEBUG=1" else (48, 299)
    assert sum(map(int, re.findall(rf"slots of {size}: (\d+) live", listed))) == live
    assert re.search(r"span: \d+ live, \d+ cached, \d+ bytes free", listed)

    walk = answers["cairn translate named"]
    assert walk.startswith(f"{mode} paging") and walk.count(" present") == steps
    assert walk.endswith(f"is physical {answers['output/x named_frame']}\n")
    assert ("no-execute" in walk) == (cpu == "max")
    assert answers["cairn translate 0x50000000"].endswith("not present\n0x50000000 is not mapped\n")

    assert "mem: usable_pages=" in output and "reserve" in output
    assert "the machine has ended" in answers["cairn what 2"]
