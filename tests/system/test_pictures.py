"""heap, pages, vm and top, against known layouts, the memory map and QEMU's own page walk."""

import re

import pytest

from machine import (BUG_KIND, FAILED, GIB, KIB, MEMORY_LINE, MIB, PAGE, PASSED, PROMPT, ROOT,
                     Machine, Run, boot, build_app, build_debug_app, place, write_and_build)
from test_memory import ODD_MAPS, RESERVED, USABLE, boot_with_map, read_map

SCENES = ROOT / "tests/system/pictures/scenes.c"
PICTURES = ["heap", "pages", "vm", "top"]
COLOUR = r"\x1b\[[\d;]+m"
UNITS = {"0": 0, "B": 1, "K": KIB, "M": MIB, "G": GIB}
HEAP_LINE = r"^heap: (\d+) blocks, (\d+) bytes used"
TOP_LINE = r"^top: (\d+) blocks, (\d+) bytes"
PAGES_LINE = r"^pages: (\d+) free \(.*\), (\d+) used \(.*\), (\d+) kernel"
WINDOWS = range(0xC0700000, 0xC0800000)  # an idle CPU opens one whenever it clears a page
ODD_NAME = r'"\x1b[2J\x0a\"%s\\"'


def show(machine, command):
    """Types a command. Whatever it prints must fit 80 columns."""
    run = Run(PASSED, machine.ask(command))
    assert all(len(re.sub(COLOUR, "", line)) <= 80 for line in run.lines), run.output
    assert "BUG:" not in run.output, run.output
    return run


def rankings(run):
    """For each list of `top`, its labels in order, with their bytes and blocks."""
    row = r"^ *(\d+) +(\d+) \[[#.]+\] +\S+%  (.*)$"
    return [{label: (int(size), int(blocks)) for size, blocks, label in Run(0, text).find(row)}
            for text in re.split(r"^ +bytes +blocks .*", run.output, flags=re.MULTILINE)[1:]]


def areas(run):
    return [(int(start, 16), int(last, 16) + 1, mapped, rights, use) for start, last, mapped,
            rights, use in run.find(r"^(0x\w+)-(0x\w+) +\S+ +(\S+)  (\S+)  (.*)$")]


def assert_size(text, size):
    """A size is exact, or else rounded down to a tenth of its unit."""
    unit = UNITS[text[-1]]
    tenths = round(float(text[:-1] or 0) * 10)
    assert size * 10 // unit == tenths if "." in text else size * 10 == tenths * unit, (text, size)


def assert_vm_matches_qemu(machine):
    run = show(machine, "vm 1000")
    walk = re.findall(r"^(\w+): (\w+) (\S+)", machine.monitor("info tlb"), re.MULTILINE)
    pages = {int(page, 16): flags for page, _, flags in walk if int(page, 16) not in WINDOWS}
    assert run.numbers(r"^vm: (\d+) pages") == [len(pages)]
    reached = 0
    for start, end, mapped, rights, use in areas(run):
        assert reached <= start < end, use
        reached = end
        flags = [pages[page] for page in pages if start <= page < end]
        assert_size(mapped, len(flags) * PAGE)
        if use != "page tables":  # whose rights the directory's entries limit
            assert {f"r{'w' if 'W' in flag else '-'}{'-' if 'X' in flag else 'x'}"
                    for flag in flags} == {rights} - {"---"}, use
    return areas(run)


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    """What each picture shows after each scene of scenes.c, all from one boot."""
    kernel = build_app(SCENES, tmp_path_factory.mktemp("scenes"))
    with Machine("colour off", kernel=kernel, cpu="max", memory="64M",
                 options=["-smp", "2"]) as machine:
        def look():
            return {picture: show(machine, picture) for picture in PICTURES}

        def play():
            return {"app": show(machine, "app"), **look()}

        shown = {"boot": Run(PASSED, machine.wait_for(PROMPT)), "empty": look()}
        shown["layout"], shown["mixed"] = play(), play()
        shown["areas"] = assert_vm_matches_qemu(machine)
        show(machine, "colour ON")
        shown["colour"] = look()
        show(machine, "colour off")
        shown["crowd"] = play()
        shown["churn"] = [play(), look(), look()]
        show(machine, "app")
        while "all taken" not in machine.output:
            machine.wait_for("\n")
        shown["full"] = look()
        machine.type("poweroff\n")
        assert machine.finish().status == PASSED
    return shown


def test_a_nearly_empty_bucket_shows_what_it_holds(played):
    run = played["empty"]["heap"]
    assert run.find(r"^  all  \[(.*)\]") == ["+" + "." * 63]
    [(zoom, length)] = run.find(r"^  zoom \[(.*)\] +(\d+)K$")
    [base] = run.numbers(r"^bucket 1 at (\w+): virtual, best fit")
    [free] = run.find(r"^  \. (\w+) +\d+  free$")
    cells = (int(free, 16) - 64 - base) / (int(length) * KIB / 64)
    assert zoom == ("=" * int(cells) + "+" * (cells % 1 > 0)).ljust(64, ".")


def test_pebbles_are_drawn_to_scale_and_listed_with_their_names_as_text(played):
    run = played["layout"]["heap"]
    [zoom] = run.find(r"^  zoom \[(.*)\] +64K$")
    assert re.fullmatch(r"=+#+", zoom[:8]) and zoom[8:] == "." * 16 + "#" * 8 + "+" + "." * 31
    [base] = run.numbers(r"^bucket 1 at (\w+):")
    rows = [(mark, int(address, 16) - base, int(size), name)
            for mark, address, size, name in run.find(r"^  ([#.]) (0x\w+) +(\d+)  (.*)$")]
    assert rows[1:-1] == [(".", 8 * KIB + 64, 16 * KIB - 64, "free"),
                          ("#", 24 * KIB + 64, 8 * KIB - 64, ODD_NAME),
                          ("#", 32 * KIB + 64, 448, '"' + r"\x01" * 12 + '"...')], run.output


def test_slabs_are_shown_by_size_and_buckets_by_kind(played):
    run = played["mixed"]["heap"]
    [(slots, gauge, percent)] = run.find(r"^ +400 +\d+ +(\d+) +100  \[(.*)\] +(\d+)%$")
    assert int(percent) == round(100 * 100 / int(slots))
    assert gauge == ("=" * round(32 * 100 / int(slots))).ljust(32, ".")
    assert run.find(r"^bucket 2 at 0x000\w{5}: (.*), best fit") == ["physical below 1M"]


def test_names_are_ranked_by_bytes(played):
    [names] = rankings(played["mixed"]["top"])
    assert list(names)[:3] == ['"frames"', '"floppy"', "(no name)"]
    assert names['"frames"'] == (3 * 64000, 3) and names[ODD_NAME] == (8 * KIB - 64, 1)
    assert "callers need `make DEBUG=1`" in played["mixed"]["top"].output


def test_vm_names_the_areas(played):
    uses = {area[4]: area[:4] for area in played["areas"]}
    assert [uses[f"kernel {part}"][3] for part in ("code", "constants", "data")] == [
        "r-x", "r--", "rw-"]
    assert uses["device at 0xfed00000"][2:] == ("12K", "rw-")
    assert [uses["heap bucket"][0]] == played["mixed"]["heap"].numbers(r"^bucket 1 at (\w+):")
    stack = uses[r'stack of "nap\x09per"'][0]
    assert (stack - PAGE, stack, "0", "---", "guard") in played["areas"]
    assert {"pool", "page tables"} <= set(uses) and "shadow memory" not in uses


@pytest.mark.parametrize("picture", PICTURES)
def test_colour_adds_nothing_splits_no_word_and_ends_with_its_line(played, picture):
    coloured, plain = played["colour"][picture], played["mixed"][picture]
    assert "\x1b" in coloured.output and "\x1b" not in plain.output
    assert re.sub(COLOUR, "", coloured.output) == plain.output
    assert not re.search(rf"\w{COLOUR}\w", re.sub(r"(?<!\x1b)\[.*\]", "", coloured.output))
    assert all(re.findall(COLOUR, line)[-1:] in ([], ["\x1b[0m"]) for line in coloured.lines)


def test_a_crowd_of_blocks_and_names_is_counted_exactly(played):
    blocks, size = played["mixed"]["heap"].numbers(HEAP_LINE)
    crowd = played["crowd"]
    expected = [blocks + 223_000, size + crowd["app"].numbers(r"^added (\d+) bytes")[0]]
    assert crowd["heap"].numbers(HEAP_LINE) == crowd["top"].numbers(TOP_LINE) == expected
    [names] = rankings(crowd["top"])
    assert list(names)[:4] == ["(no name)", '"frames"', '"heavy"', '"light"']
    assert names['"heavy"'] == (2000 * 64, 2000) and names['"light"'] == (1000 * 64, 1000)
    assert "Too many names to rank all" in crowd["top"].output


def test_the_figures_add_up_in_every_scene(played):
    usable, free = played["boot"].numbers(MEMORY_LINE)
    assert played["empty"]["pages"].numbers(PAGES_LINE)[0] == free
    for scene in [played["empty"], played["crowd"], *played["churn"], played["full"]]:
        assert sum(scene["pages"].numbers(PAGES_LINE)) == usable
        [names] = rankings(scene["top"])
        assert [sum(row[i] for row in names.values()) for i in (1, 0)] == scene["top"].numbers(
            TOP_LINE)
        edges = [edge for area in areas(scene["vm"]) for edge in area[:2]]
        assert edges == sorted(edges)
        assert all(len(run.lines) < 120 for run in scene.values())


def test_the_pictures_need_no_memory(played):
    full = played["full"]
    assert full["pages"].numbers(PAGES_LINE)[0] == 0
    assert not set("".join(full["pages"].find(r"\[(.*)\]"))) & set(".+")
    assert full["heap"].numbers(HEAP_LINE) == full["top"].numbers(TOP_LINE)
    assert full["heap"].find(r"^and \d+ more buckets") and full["vm"].find(r"^and \d+ more rows")


def test_the_debug_kernel_ranks_callers_and_lists_its_shadow(tmp_path):
    with Machine("colour off; app; app", kernel=build_debug_app(SCENES, tmp_path), cpu="486",
                 memory="32M") as machine:
        machine.wait_for(PROMPT)
        names, callers = rankings(show(machine, "top"))
        assert "shadow memory" in [area[4] for area in assert_vm_matches_qemu(machine)]
        assert '"hole"' not in show(machine, "heap 64").output
    assert names['"frames"'] == (3 * 64000, 3) and '"hole"' not in names
    assert list(callers.items())[:3] == [
        (f"use_everything {place(SCENES, 'frames')}", (3 * 64000, 3)),
        (f"use_everything {place(SCENES, 'floppy')}", (40 * KIB, 1)),
        (f"use_everything {place(SCENES, 'kmalloc(400)')}", (100 * 400, 100))]


def expected_marks(entries, start, end):
    """The marks that a cell may have, going by the map alone."""
    inside = [(max(base, start), min(base + size, end), kind) for base, size, kind in entries
              if size != 0 and base < end and base + size > start]
    kinds = {kind == USABLE for _, _, kind in inside}
    if True not in kinds:
        return "R" if kinds else "-"
    return ".+#K" if (start, end, USABLE) in inside and False not in kinds else ".+#KR-"


MAPS = {
    "6 GiB": [(0, 0x9F000, USABLE), (MIB, 3 * GIB - MIB, USABLE), (0xFEC00000, MIB, RESERVED),
              (4 * GIB, 3 * GIB, USABLE)],
    "an ISA hole": read_map("isa-hole-128m"),
    **{name: ODD_MAPS[name] for name in ("five hundred holes", "nothing below 16 MiB")},
}


@pytest.mark.parametrize("name", MAPS)
def test_pages_draws_the_map(name, tmp_path):
    run = boot_with_map("colour off; pages", MAPS[name], tmp_path, "qemu64")
    usable, free = run.numbers(MEMORY_LINE)
    totals = run.numbers(PAGES_LINE)
    assert totals[0] == free and sum(totals) == usable

    top = max(base + size for base, size, kind in MAPS[name] if kind == USABLE) // PAGE * PAGE
    zones = run.find(r"(\d+) pages free, (\d+) used, (\d+) kernel; (\d+)(.) a cell\n"
                     r"((?:  0x.*\n)+)")
    assert [sum(int(zone[i]) for zone in zones) for i in range(3)] == totals
    address = 0
    for (*_, count, unit, rows), zone_end in zip(zones, [MIB, 16 * MIB, 4 * GIB, top]):
        for start, marks in re.findall(r"(0x\w+) \[(.*)\]", rows):
            assert int(start, 16) == address
            for mark in marks:
                end = min(address + int(count) * UNITS[unit], zone_end, top)
                assert mark in expected_marks(MAPS[name], address, end), (address, run.output)
                address = end
    assert address == top


def test_bad_arguments_are_refused():
    run = boot("heap 65; top 0; vm many; colour blue", memory="4M")
    assert [line.split(":")[0] for line in run.lines[-4:]] == ["heap", "top", "vm", "colour"]
    assert "\x1b" not in run.output and run.status == FAILED, run.output


def test_a_damaged_heap_is_reported_and_not_drawn(tmp_path):
    kernel = write_and_build(tmp_path / "app.c", """#include <cairn/kernel.h>
        void app_main(void) { memset((char *)kmalloc_ex(64, 0, 0, "victim") - 64, 0, 4); }""")
    run = boot("app; heap; top", kernel=kernel)
    assert run.find(BUG_KIND) == ["heap-corruption"] * 2, run.output
    assert run.find(r"^(\w+): a damaged heap") == ["heap", "top"]
    assert "bucket 1" not in run.output and run.status == FAILED
