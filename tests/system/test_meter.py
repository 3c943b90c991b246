"""`make meter` on a user's own traces: Cairn's modes, the rival and the tables."""

import gzip
from pathlib import Path

import pytest

import meter
import report
import tables
from machine import BUILD, BUILD_NAME, execute, make

METER = BUILD / "meter/meter.elf"
CLEAN = b"a 0 100\na 1 5000\nr 0 900\nf 1\nr 0 0\nf 0\n"
SMALL_BLOCKS = b"".join(b"a %d 20\n" % block for block in range(100))
WITHOUT_NEWLIB = ("NEWLIB=/nonexistent", "DLMALLOC=/nonexistent", "CAIRN_INSTALL=no")
HAS_NEWLIB = any(Path("/usr/src/newlib").glob("newlib-3.*.tar.xz"))


def run_meter(traces):
    """Other tests are using the same kernel, so make must not rebuild it."""
    return execute("make", f"BUILD={BUILD_NAME}", f"--assume-old={BUILD_NAME}/meter/meter.elf",
                   "meter", f"TRACES={traces}", *WITHOUT_NEWLIB)


def parse_table(text):
    """Returns the first table as {load: {column: cell}}."""
    lines = text[text.index("| Load"):].split("\n\n")[0].splitlines()
    header, _, *body = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]
    return {name: dict(zip(header[1:], cells)) for name, *cells in body}


def row_with_mean(name, mean, synthetic=False):
    figures = meter.Figures(calls=1, instructions=mean, p999=mean, worst=mean, peak_live=1,
                            peak_held=1, alignment=16)
    return tables.Row(name, synthetic, {"plain": figures})


def test_allocs_and_frees_are_counted_and_resizes_add_only_to_memory():
    growing, _ = meter.measure(METER, CLEAN)
    assert (growing.calls, growing.peak_live) == (4, 5900)
    assert growing.mean < growing.p999 == growing.worst
    assert growing.peak_held >= 64 * 1024


def test_the_percentile_leaves_out_one_call_in_a_thousand():
    growing, _ = meter.measure(METER, b"a 0 16\nf 0\n" * 50_000)
    assert growing.mean == pytest.approx(growing.p999, rel=0.5)
    assert growing.worst > 2 * growing.p999


def test_the_page_hooks_cost_is_left_out():
    growing, _ = meter.measure(METER, b"a 0 400000000\nf 0\n")
    assert growing.worst < growing.peak_held // 4096, "the hook takes longer than that"


def test_a_trace_gives_the_same_figures_however_it_is_saved(tmp_path):
    (tmp_path / "clean").write_bytes(CLEAN)
    (tmp_path / "packed").write_bytes(gzip.compress(CLEAN))
    untidy = CLEAN.upper().replace(b" ", b"\t").replace(b"\n", b"\r\n\r\n").strip()
    (tmp_path / "untidy").write_bytes(b"\xef\xbb\xbf" + untidy)
    run = run_meter(tmp_path / "*")
    assert run.status == 0, run.output
    clean, packed, untidied, _ = parse_table(run.output).values()
    assert clean == packed == untidied


def test_a_trace_may_have_any_name(tmp_path):
    path = tmp_path / "it's $(odd), [a]; trace"
    path.write_bytes(CLEAN)
    run = run_meter(path)
    assert run.status == 0 and str(path) in parse_table(run.output), run.output


@pytest.mark.parametrize("text, complaint", [
    (None, "cannot read it"),
    (b"", "the file is empty"),
    (b"# nothing\n", "the trace allocates nothing"),
    (gzip.compress(CLEAN, mtime=0)[:-9], "the gzip data is damaged"),
    (b"a 0 8\nx\n", "line 2: expected"),
    (b"a 0 8\n\nf 1\n", "line 3: unknown ID"),
    (b"a 4194304 8\n", "line 1: the ID is past the limit"),
    (b"a 0 8\na 1 2000000000\n", "line 2: the meter's machine is out of memory")])
def test_a_bad_trace_is_refused_with_the_cause_and_the_next_is_measured(text, complaint, tmp_path):
    bad, good = tmp_path / "bad", tmp_path / "good"
    if text is not None:
        bad.write_bytes(text)
    good.write_bytes(CLEAN)
    run = run_meter(f"{bad} {good}")
    assert run.status != 0 and f"meter: {bad}: {complaint}" in run.output, run.output
    assert list(parse_table(run.output)) == [str(good)]


def test_each_mode_takes_a_path_of_its_own():
    passes = {mode: meter.measure_mode(METER, SMALL_BLOCKS, mode) for mode in meter.MODES}
    assert len({figures.instructions for figures in passes.values()}) == len(meter.MODES)
    assert passes["plain"].alignment < 64 <= passes["aligned"].alignment


def test_an_unknown_mode_is_refused():
    with pytest.raises(meter.MeterError, match="no such mode"):
        meter.measure_mode(METER, CLEAN, "turbo")


def test_without_traces_the_meter_is_left_to_choose_its_standard_loads():
    run = execute("make", "--dry-run", f"BUILD={BUILD_NAME}", "meter", *WITHOUT_NEWLIB)
    assert "--traces=''" in run.output, run.output


def test_without_newlib_cairn_is_measured_alone_and_the_package_is_named(tmp_path):
    (tmp_path / "trace").write_bytes(CLEAN)
    run = run_meter(tmp_path / "trace")
    assert run.status == 0, run.output
    assert "newlib-source" in run.output and "dlmalloc is left out" in run.output
    [row] = parse_table(run.output).values()
    assert int(row["Mean"]) > 0 and "dlmalloc mean" not in row


@pytest.mark.skipif(not HAS_NEWLIB, reason="newlib-source 3 is not installed")
def test_dlmalloc_is_measured_by_the_same_method(tmp_path):
    (tmp_path / "trace").write_bytes(SMALL_BLOCKS)
    run = make(tmp_path, "meter", f"TRACES={tmp_path}/trace", "CAIRN_INSTALL=no")
    assert "dlmalloc 2.6.5" in run.output and "to 8 bytes" in run.output, run.output
    [row] = parse_table(run.output).values()
    assert row["dlmalloc held / live"] == f"{meter.SMALL_START / (100 * 20):.3f}"

    rival = tmp_path / "meter/dlmalloc/meter.elf"
    twice = meter.measure_mode(rival, b"a 0 600000000\nf 0\n" * 2)
    assert twice.peak_held % 4096 == 0 and 1 < twice.footprint < 1.001
    with pytest.raises(meter.MeterError, match="out of memory"):
        meter.measure_mode(rival, b"a 0 2000000000\n")


def test_the_geometric_mean_leaves_out_synthetic_loads():
    rows = [row_with_mean("a", 10), row_with_mean("b", 1000), row_with_mean("c", 7, synthetic=True)]
    table = parse_table(tables.format_table(tables.PLAIN_COLUMNS, rows))
    assert table["Geometric mean, 2 real"]["Mean"] == "100"


def test_a_failure_of_the_rival_leaves_a_gap_and_is_named(tmp_path, capsys):
    (tmp_path / "meter.elf").write_text("no kernel")
    row = report.measure_load(METER, tmp_path, ("mine", lambda: CLEAN))
    assert row and "meter: mine: rival: QEMU ended" in capsys.readouterr().err
    assert parse_table(tables.format_table(tables.RIVAL_COLUMNS, [row])) == {
        "mine": {column.title: "-" for column in tables.RIVAL_COLUMNS}}


def test_a_page_changes_only_between_its_marks(tmp_path):
    page = tmp_path / "page.md"
    layout = "a\n<!-- meter -->\n{}<!-- end -->\nb\n<!-- meter-modes -->\n{}<!-- end -->\nc\n"
    page.write_text(layout.format("old\n", ""))
    report.rewrite_page(page, ["first", "second"])
    assert page.read_text() == layout.format("first\n", "second\n")


def test_a_page_that_lacks_a_mark_is_left_alone(tmp_path):
    page, text = tmp_path / "page.md", "<!-- meter -->\nold\n<!-- end -->\n"
    page.write_text(text)
    with pytest.raises(SystemExit, match="meter-modes"):
        report.rewrite_page(page, ["first", "second"])
    assert page.read_text() == text
