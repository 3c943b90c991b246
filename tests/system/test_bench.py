"""The `bench` command: the form of its output, and that it gives its memory back."""

import re

import pytest

from machine import FAILED, PASSED, boot

FIGURE = re.compile(r"bench: (\w+) +(?:\d+\.\d cycles/(?:call|page|KiB)|\d+ calls/s)")
SUMMARY = r"^bench: figures=(\d+) free_pages_before=(\d+) free_pages_after=(\d+)$"
TOPICS = ["kmalloc", "aligned", "physical", "page_take_1_", "page_take_99_", "map", "unmap",
          "clear_1_mib_dirty", "clear_1_mib_cleared", "realloc", "rate_1_cpu"]


def figure_names(run):
    return [match[1] for line in run.lines if (match := FIGURE.fullmatch(line))]


@pytest.mark.parametrize("memory, cpu", [("16M", "pentium"), ("128M", None), ("6G", "max")])
def test_bench_prints_a_line_for_each_figure_and_gives_its_memory_back(memory, cpu):
    run = boot("bench", memory=memory, cpu=cpu)
    names = figure_names(run)
    figures, before, after = run.numbers(SUMMARY)
    assert run.status == PASSED, run.output
    assert len(set(names)) == figures
    assert all(any(name.startswith(topic) for name in names) for topic in TOPICS)
    assert [before] == [after] == run.numbers(r"^mem: .* free_pages=(\d+)")


def test_bench_runs_only_the_benchmarks_that_match():
    names = figure_names(boot("bench page_take"))
    assert names == ["page_take_1_percent_full", "page_take_99_percent_full"]


def test_the_rate_on_two_cpus_is_compared_with_the_rate_on_one():
    run = boot("bench rate", options=["-smp", "2"])
    [one], [two] = (run.numbers(rf"^bench: rate_{cpus}_cpus? +(\d+) calls/s$") for cpus in (1, 2))
    gain = re.search(r"rate_2_cpus is ([\d.]+) times as fast as rate_1_cpu", run.output)
    assert gain and float(gain[1]) == pytest.approx(two / one, abs=0.01), run.output
    assert run.status == PASSED


def test_counted_in_instructions_kmalloc_is_cheap_and_cleared_pages_pay():
    run = boot("bench", options=["-icount", "shift=0"])
    cost = {name: float(figure)
            for name, figure in re.findall(r"^bench: (\w+) +([\d.]+) cycles", run.output, re.M)}
    assert cost["kmalloc_kfree_ping_pong"] <= 60 and cost["kmalloc_kfree_batch_1024"] <= 60
    assert cost["clear_1_mib_cleared_pages"] < cost["clear_1_mib_dirty_pages"] / 4
    assert "bench: rate_2_cpus is skipped: it needs another CPU" in run.lines
    assert run.status == PASSED


def test_a_name_that_matches_nothing_fails_the_run():
    run = boot("bench no_such_benchmark")
    assert "bench: no benchmark" in run.output and run.status == FAILED


def test_without_a_time_stamp_counter_bench_reports_nanoseconds():
    run = boot("bench page_", memory="16M", cpu="486")
    figures = run.find(r"^bench: \w+ +(\d+\.\d) ns/page$")
    assert len(figures) == 4 and all(float(figure) > 0 for figure in figures), run.output
    assert run.status == PASSED
