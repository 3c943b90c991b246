"""The `replay` command, on a real trace and on bad ones."""

import gzip

import pytest

from machine import FAILED, PASSED, ROOT, boot

LINUX_BOOT = (ROOT / "tests/data/traces/linux-boot.trace.gz").read_bytes()
RESULT = r"^replay: calls=(\d+) peak_live_bytes=(\d+) peak_pages=(\d+)$"
SMALL = "a 0 101\na 1 0\nr 0 70001\nr 1 7\nr 0 3\nr 0 0\nr 0 9\nf 0\na 0 5\n"


@pytest.fixture
def replay(tmp_path):
    def run(*traces, commands="replay", **settings):
        paths = [tmp_path / f"{number}.trace" for number in range(len(traces))]
        for path, trace in zip(paths, traces):
            path.write_bytes(trace.encode() if isinstance(trace, str) else trace)
        return boot(commands, modules=paths, **settings)
    return run


def calls_and_peak(text):
    calls = [line.split() for line in text.splitlines() if not line.startswith("#")]
    sizes: dict[str, int] = {}
    live = peak = 0
    for _, name, *size in calls:
        live -= sizes.get(name, 0)
        sizes[name] = int(size[0]) if size else 0
        live += sizes[name]
        peak = max(peak, live)
    return len(calls), peak


def test_linux_boot_gives_independently_computed_figures(replay):
    text = gzip.decompress(LINUX_BOOT).decode()
    run = replay(text)
    calls, peak_bytes, peak_pages = run.numbers(RESULT)
    assert run.status == PASSED, run.output
    assert (calls, peak_bytes) == calls_and_peak(text)
    assert peak_bytes <= peak_pages * 4096 <= 2 * peak_bytes


def test_a_windows_file_as_second_module_replays_like_a_clean_one(replay):
    windows = SMALL.upper().replace(" ", "\t").replace("\n", "\r\n\r\n").strip().encode("utf-16")
    run = replay(SMALL, windows, commands="replay; replay 2")
    clean, saved = run.find(RESULT)
    assert run.status == PASSED, run.output
    assert clean == saved
    assert tuple(run.numbers(RESULT)[:2]) == calls_and_peak(SMALL)


def test_the_highest_id_works(replay):
    assert replay("a 4194303 10\n").numbers(RESULT)[:2] == [1, 10]


@pytest.mark.parametrize("trace, message", [
    pytest.param("a 0 8\n\nx 1\n", "line 3: expected 'a ID SIZE'", id="malformed"),
    pytest.param("a 0 8\nf 1\n", "line 2: unknown ID", id="unknown-id"),
    pytest.param("a 0 8\na 1 4294967295\n", "line 2: out of memory", id="huge-block"),
    pytest.param("a 4194303 8\n", "out of memory for the table of IDs", id="huge-table"),
    pytest.param(LINUX_BOOT, "the trace is still gzipped", id="gzipped"),
    pytest.param("", "the file is empty", id="empty"),
])
def test_a_bad_trace_fails_the_run_with_its_cause(replay, trace, message):
    run = replay(trace, memory="16M")
    assert f"replay: {message}" in run.output
    assert "calls=" not in run.output
    assert run.status == FAILED


def test_running_out_of_memory_loses_no_page(replay):
    greedy = "".join(f"a {name} 100000\n" for name in range(400))
    run = replay(greedy, SMALL, commands="replay 2; memtest; replay; memtest", memory="16M")
    before, after = run.find(r"^memtest: (\d+) pages, 0 errors")
    assert "out of memory" in run.output
    assert before == after


def test_a_missing_module_is_named(replay):
    assert "replay: no boot module" in replay().output
    run = replay(SMALL, commands="replay 0; replay 2; replay x; replay 4294967297")
    assert run.output.count("replay: no such boot module") == 4
