"""Ctrl-C stops the long commands, which give their memory back."""

import time

import pytest

from machine import KIB, MEMTEST_LINE, PASSED, PROMPT, Machine, Run

CONTROL_C = "\x03"
HOLDINGS = r"^bench: figures=\d+ free_pages_before=(\d+)"


def free_pages(machine):
    return Run(PASSED, machine.ask("bench ping")).numbers(HOLDINGS)


@pytest.mark.parametrize("command, first_line", [
    ("memtest", "memtest: testing"), ("soak 1000", "soak: running"), ("bench", None)])
def test_ctrl_c_stops_a_command_and_the_rest_of_its_line(command, first_line):
    with Machine("help", memory="1G", options=["-smp", "2"]) as machine:
        machine.wait_for(PROMPT)
        before = free_pages(machine)
        if first_line:
            machine.type(f"{command}; pci\n")
            machine.wait_for(first_line)
            machine.press("ctrl-c")
        else:  # it may be over before a key can follow
            machine.type(f"{command}; pci\n{CONTROL_C}")
        stopped = Run(PASSED, machine.wait_for(PROMPT))
        assert len(stopped.find("stopped by Ctrl-C")) == 1, stopped.output
        assert not stopped.find(MEMTEST_LINE) and not stopped.find("^pci:")
        assert free_pages(machine) == before
        machine.type("poweroff\n")
        assert machine.finish().status == PASSED


def test_a_script_goes_on_and_only_what_was_typed_before_is_dropped():
    with Machine("soak 1000; pci") as machine:
        machine.wait_for("soak: running")
        machine.type(f"reboot\n{CONTROL_C}fit\n")
        assert "\npci: " in machine.wait_for(PROMPT)
        assert machine.wait_for("\n") == "fit"


def test_a_keyboard_can_stop_a_command_though_the_input_is_full():
    with Machine("soak 1000") as machine:
        machine.wait_for("soak: running")
        machine.type("x" * (16 * KIB))
        while not machine.has_read_all_input():
            time.sleep(0.05)
        machine.press("a", "ctrl-c")
        assert "stopped by Ctrl-C" in machine.wait_for(PROMPT)
