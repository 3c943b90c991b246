"""The leak finder and failure injection, as a user of the debug kernel meets them."""

import re

import pytest

from machine import BUG_KIND, DEBUG_KERNEL, FAILED, PASSED, ROOT, boot, build_debug_app, place

EXAMPLES = ROOT / "examples/bugs"
PROGRAMS = ROOT / "tests/system/leaks"
TOTAL = r"^leaks: (\d+) blocks, (\d+) bytes$"
VERDICT = (r"^fail: the (leak|crash) above follows failed allocation \d+, .*\n"
           r"  #0 .* \S*?([\w.]+:\d+)$")
NOT_PUT_BACK = r"^fail: the app's globals are not put back between runs: (.*)"
# The blocks and bytes that each scene of scenes.cpp loses, but for the last.
SCENES = {
    "keep_in_every_way": (0, 0), "keep_in_registers": (0, 0), "lose_one_byte": (1, 1),
    "lose_behind_a_freed_block": (1, 10), "lose_behind_reused_memory": (2, 20),
    "lose_in_a_manager": (3, 40), "lose_behind_an_ended_manager": (1, 10),
    "lose_in_dead_stack": (1, 30), "lose_with_an_ended_task": (1, 40),
    "lose_physical_blocks": (4, 3 * 4096 + (8 << 20)),
    "keep_a_long_list": (0, 0), "lose_the_long_list": (100_000, 400_000),
}


def leak_reports(run):
    """The bytes, the blocks, the remark and the first frame's place of each report."""
    pattern = (r"^BUG: memory-leak of (\d+) bytes? in (\d+) blocks?, .*\n(?:(.*lost only).*\n)?"
               r"allocated by task \d+ .*\n  #0 .* \S*?([\w.]+:\d+)$")
    return [(int(size), int(blocks), *rest) for size, blocks, *rest in run.find(pattern)]


@pytest.fixture(scope="module")
def paths_kernel(tmp_path_factory):
    return build_debug_app(PROGRAMS / "paths.cpp", tmp_path_factory.mktemp("paths"))


@pytest.fixture(scope="module")
def scenes_kernel(tmp_path_factory):
    return build_debug_app(PROGRAMS / "scenes.cpp", tmp_path_factory.mktemp("scenes"))


def test_leaks_are_grouped_by_line_with_the_largest_first(tmp_path):
    source = EXAMPLES / "leak.c"
    run = boot("leaks; app; leaks", kernel=build_debug_app(source, tmp_path))
    assert leak_reports(run) == [
        (300, 3, "lost only", place(source, "kmalloc(length)")),
        (24, 3, "2 of them lost only", place(source, "kmalloc(sizeof"))], run.output
    assert run.find(TOTAL) == [("0", "0"), ("6", "324")]
    assert run.status == FAILED


def test_a_cycle_is_a_leak_with_one_cause(tmp_path):
    source = EXAMPLES / "leak_cycle.cpp"
    run = boot("app; leaks", kernel=build_debug_app(source, tmp_path))
    reports = leak_reports(run)
    assert sorted(report[:3] for report in reports) == [(8, 1, ""), (8, 1, "lost only")], run.output
    assert {report[3] for report in reports} == {
        place(source, "device = new"), place(source, "driver = new")}
    assert run.find(TOTAL) == [("2", "16")]


def play(kernel, scenes, cpus):
    """Returns the run, and the blocks and bytes that each scene adds to the lost."""
    run = boot("app; leaks; " * scenes, kernel=kernel, memory="32M", options=["-smp", str(cpus)])
    assert set(run.find(BUG_KIND)) == {"memory-leak"}, run.output
    totals = [(0, 0)] + [(int(blocks), int(size)) for blocks, size in run.find(TOTAL)]
    return run, [(b[0] - a[0], b[1] - a[1]) for a, b in zip(totals, totals[1:])]


def test_each_scene_loses_exactly_its_blocks_even_with_no_memory_left(scenes_kernel):
    run, [*steps, last] = play(scenes_kernel, len(SCENES) + 1, cpus=1)
    assert dict(zip(SCENES, steps)) == SCENES, run.output
    assert [last[1]] == run.numbers(r"^lost=(\d+)$")
    assert 'named "tiny"' in run.lines and "leaks: 1 blocks, 1 bytes" in run.lines


def test_the_small_scenes_lose_the_same_on_four_cpus(scenes_kernel):
    count = list(SCENES).index("keep_a_long_list")
    run, steps = play(scenes_kernel, count, cpus=4)
    assert steps == list(SCENES.values())[:count], run.output


def test_globals_are_not_put_back_under_a_running_task(scenes_kernel):
    run = boot("app; app; app; fail each 1", kernel=scenes_kernel)
    assert run.find(NOT_PUT_BACK) == ["a task is still running"], run.output


def test_bad_error_paths_are_named_by_their_lines(tmp_path):
    source = EXAMPLES / "error_path.c"
    kernel = build_debug_app(source, tmp_path)
    assert boot("app; leaks; fail each 1", kernel=kernel).status == PASSED

    run = boot("fail each; leaks", kernel=kernel)
    assert run.find(BUG_KIND) == ["memory-leak", "null-dereference"], run.output
    assert leak_reports(run) == [(8, 1, "", place(source, "card = kmalloc"))]
    assert run.find(VERDICT) == [("leak", place(source, "receive_ring = kmalloc")),
                                 ("crash", place(source, "transmit_ring = kmalloc"))]
    assert "fail: 4 runs, 1 leaked, 1 crashed, 0 hung" in run.lines
    assert run.find(TOTAL) == [("0", "0")] and run.status == FAILED


@pytest.mark.parametrize("cpus", ["1", "4"])
def test_every_family_fails_in_turn_from_fresh_globals(paths_kernel, cpus):
    lines = enumerate((PROGRAMS / "paths.cpp").read_text().splitlines(), 1)
    expected = {(match[1], f"paths.cpp:{number}") for number, line in lines
                if (match := re.search(r"; +// (leak|crash)$", line))}
    run = boot("fail each", kernel=paths_kernel, options=["-smp", cpus])
    assert set(run.find(VERDICT)) == expected, run.output
    assert run.find(r"^run .*") == ["run 1, cache missing"] + 10 * ["run 1, cache there"]
    assert "fail: 11 runs, 3 leaked, 2 crashed, 0 hung" in run.lines


def test_globals_that_hold_blocks_are_left_alone_and_old_leaks_are_not_blamed(paths_kernel):
    run = boot("fail nth 3; app; fail; fail each 1; leaks", kernel=paths_kernel)
    failed = run.find(r"^fail: failing allocation 3, of 4 bytes:\n  #0 .* \S*?([\w.]+:\d+)$")
    assert failed == [place(PROGRAMS / "paths.cpp", "number = new int;")], run.output
    assert "fail: nth 3; 1 of 3 allocations have failed" in run.lines
    assert run.find(NOT_PUT_BACK) == ["they already hold blocks"]
    assert "run 2, cache there" in run.lines
    assert "fail: stopped at the limit; allocations after number 1 were not tried" in run.lines
    assert "fail: 1 runs, 0 leaked, 0 crashed, 0 hung" in run.lines
    assert run.find(TOTAL) == [("1", "16")]


def test_a_share_follows_its_seed_and_spares_the_shell(paths_kernel):
    def tally(seed):
        return f"fail percent 25 {seed}; {'app; ' * 20} fail; "

    run = boot(f"app; {tally(7)}{tally(7)}{tally(8)} fail percent 100; selftest heap_kcalloc; app;"
               "fail; fail off; fail", kernel=paths_kernel)
    first, again, other, everything = [
        (int(failed), int(asked)) for failed, asked in run.find(r"; (\d+) of (\d+) allocations")]
    assert first == again != other, run.output
    assert 0.15 < first[0] / first[1] < 0.35
    assert everything == (2, 2) and run.numbers(r"^([1-9]\d*) passed, 0 failed")
    assert run.lines.count("fail: off") == 2


def test_bad_arguments_are_named_and_change_nothing():
    usage = "expected `nth N`, `percent P [SEED]`, `each [RUNS]` or `off`"
    errors = {
        "nth": "N is missing",
        "nth 0": "N is too small; give a number from 1 to 4294967295",
        "percent 101": "P is too large; give a number from 1 to 100",
        "percent 5 x": 'SEED must be a whole number, like 12, 4k or 0x1f, not "x"',
        "each 65536": "RUNS is too large; give a number from 1 to 65535",
        "nth 1 2": usage, "off 1": usage, "%s": usage,
    }
    run = boot("".join(f"fail {words}; " for words in ["nth 9", *errors, "", "each"]),
               kernel=DEBUG_KERNEL)
    assert run.find(r"^fail: (.*)")[:len(errors) + 3] == [
        "nth 9", *errors.values(), "nth 9",
        "this kernel has no app_main; build it with `make APP=file.c`"]
    assert run.status == FAILED


@pytest.mark.parametrize("command", ["leaks", "fail nth 1"])
def test_the_normal_kernel_says_what_is_needed(command):
    run = boot(command)
    assert "needs the debug kernel; build it with `make DEBUG=1`" in run.output
    assert run.status == FAILED
