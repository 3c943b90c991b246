"""The `soak` command and `make soak`: a clean run passes, and a loss or bad input does not."""

import pytest

from machine import FAILED, KERNEL, PASSED, boot, execute, make, write_and_build

TOTALS = r"^soak: seconds=\d+ steps=(\d+) in_interrupts=(\d+) across_cpus=(\d+) .* faults=0$"

# Waits for the load to start, and then takes blocks and keeps them.
LEAKING_APP = """
#include <cairn/kernel.h>
#include <cairn/task.h>

static void leak(void *argument)
{
    (void)argument;
    while (task_sleep(20) == TASK_OK)
        kmalloc(100);
}

void app_main(void)
{
    task_detach(task_create("leak", leak, NULL));
}
"""


def test_make_soak_runs_with_the_given_time_seed_and_cpus(tmp_path):
    run = make(tmp_path, "soak", "DURATION=2", "SEED=77", "CPUS=2")
    assert run.status == 0, run.output
    assert "soak: running for 2 s with cpus=2 seed=77" in run.lines
    assert all(count > 0 for count in run.numbers(TOTALS))
    assert "nothing was lost" in run.output


def test_the_load_runs_on_the_smallest_machine():
    run = boot("soak 1", memory="4M", cpu="486")
    assert run.status == PASSED and run.numbers(TOTALS)[0] > 0, run.output


def test_a_lost_block_fails_the_run(tmp_path):
    run = boot("app; soak 1 9", kernel=write_and_build(tmp_path / "leak.c", LEAKING_APP))
    before, after = run.numbers(r"^soak: FAULT: there were (\d+) heap blocks before and (\d+)")
    assert after > before and "soak: FAILED with seed 9" in run.lines
    assert run.status == FAILED


def test_the_command_names_a_bad_argument():
    run = boot("soak 0; soak ten; soak 1 -1")
    assert run.output.count("soak: SECONDS ") == 2 and "soak: SEED " in run.output
    assert "soak: running" not in run.output and run.status == FAILED


@pytest.mark.parametrize("name, arguments", [
    ("DURATION", ["0"]), ("DURATION", ["1; reboot"]), ("DURATION", ["010"]),
    ("SEED", ["1", "4294967296"]), ("SEED", ["1", "9" * 30]), ("CPUS", ["1", "0", "33"])])
def test_the_script_names_a_bad_setting(name, arguments):
    run = execute("scripts/soak", KERNEL, *arguments)
    assert run.output.startswith(f"soak: {name} must be a whole number") and run.status == 1
