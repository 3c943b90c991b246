"""The heap's bounds on instructions and on memory. All are counts, the same on every run."""

import pytest

import loads
import meter
from machine import BUILD

METER = BUILD / "meter/meter.elf"
LOADS = dict(meter.standard_loads())

MOST_INSTRUCTIONS = 2000
MOST_FOR_A_LOCK = 35
# The most for the mean, which is that of dlmalloc 2.8.6, and for held over live.
BOUNDS = {
    "linux-boot": (69, 1.15), "linux-files": (96, 1.16), "linux-net": (107, 1.65),
    "linux-procs": (106, 1.38), "python": (70, 1.24), "sqlite": (93, 1.12),
    "git-log": (90, 1.21), "jq": (95, 1.34), "checkerboard": (138, 1.25),
    "grow-buffers": (84, 2.35),
    "100KiB-log-8-4096": (127, 2.15), "100KiB-even-8-512": (131, 1.75),
    "100KiB-even-8-2048": (168, 1.85), "300KiB-log-8-4096": (128, 1.67),
    "300KiB-even-8-512": (131, 1.48), "300KiB-even-8-2048": (175, 1.47),
}


def measure(name, mode="plain"):
    return meter.measure_mode(METER, LOADS[name](), mode)


@pytest.mark.parametrize("name", BOUNDS)
def test_the_mean_the_longest_call_and_the_memory_held_are_bounded(name):
    figures = measure(name)
    assert figures.mean <= BOUNDS[name][0] and figures.footprint <= BOUNDS[name][1]
    assert figures.worst <= MOST_INSTRUCTIONS


@pytest.mark.parametrize("mode", ["plain", "cache"])
@pytest.mark.parametrize("name", ["checkerboard-5k", "checkerboard-50k"])
def test_the_longest_call_is_bounded_however_many_holes_there_are(name, mode):
    assert measure(name, mode).worst <= MOST_INSTRUCTIONS


def test_lock_hooks_add_little():
    assert measure("linux-procs", "lock").mean <= measure("linux-procs").mean + MOST_FOR_A_LOCK


@pytest.mark.parametrize("seed", [2, 4])
@pytest.mark.parametrize("name", ["100KiB-log-8-4096", "300KiB-even-8-512"])
def test_a_small_heap_keeps_its_bound_with_other_seeds(name, seed, monkeypatch):
    monkeypatch.setattr(loads, "SEED", seed)
    assert meter.measure_mode(METER, loads.generate(name)).footprint <= BOUNDS[name][1]
