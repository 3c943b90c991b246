"""The options of `make run` and of scripts/run."""

import os
import pty
import shutil
import signal
import subprocess
import termios
from pathlib import Path

import pytest

from machine import (DEBUG_KERNEL, ISO, KERNEL, MEMORY_LINE, ROOT, TIMEOUT_SECONDS, execute, make,
                     read_to_prompt)

AWKWARD = r'''alloc 1 name "it's $(a); \b,#"'''
AWKWARD_NAME = r'''"it's $(a); \\b,#"'''
PATIENT = {"CAIRN_TIMEOUT": str(TIMEOUT_SECONDS)}


def test_make_passes_the_machine_and_the_commands_on(tmp_path):
    run = make(tmp_path, "run", "MEMORY=16m", "CPUS=2", f"COMMANDS={AWKWARD}", env={"WINDOW": "3"})
    assert run.status == 0 and "smp: cpus=2" in run.lines and AWKWARD_NAME in run.output, run.output
    assert 3500 < run.numbers(MEMORY_LINE)[0] < 4096


def test_make_asks_for_firmware_and_a_window_only_when_told_to(tmp_path):
    plain = make(tmp_path, "-n", "run").output
    full = make(tmp_path, "-n", "run", "UEFI=1", "WINDOW=1").output
    for words in "setup uefi", "setup window", "--uefi", "--window":
        assert words in full and words not in plain
    assert "UEFI is 0 or 1, not yes" in make(tmp_path, "run", "UEFI=yes").output


@pytest.mark.parametrize("arguments, complaint", [
    (["--memory", "lots"], "a size such as"), (["--memory=1.5G"], "a size such as"),
    (["--memory", "3M"], "at least 4M"), (["--memory", "2000G"], "at most"),
    (["--uefi", "--memory", "16M"], "for UEFI"), (["--cpus", "0"], "from 1 to 32"),
    (["--cpus", "9" * 30], "from 1 to 32"), (["--cpus"], "needs a value"),
    (["--timeout", "soon"], "whole number"), (["--fast"], "no option --fast"),
    (["--window"], "needs a desktop"), (["missing.elf"], "no kernel at missing.elf"),
    (["--iso", "missing"], "no image"), (["--iso", "LICENSE"], "bootable image"),
    (["x" * 5000], "longer than"), (["a", "b", "c"], "in quotes")])
def test_a_bad_argument_is_named(arguments, complaint):
    run = execute("scripts/run", *arguments, env={"DISPLAY": "", "WAYLAND_DISPLAY": ""})
    assert run.status == 1 and complaint in run.output, run.output


def test_an_installed_copy_finds_its_files_and_reports_a_failure_under_uefi(tmp_path):
    prefix = tmp_path / "a, prefix"
    for source, place in {ROOT / "scripts/run": "bin/cairn-run", ISO: "share/cairn/cairn.iso",
                          DEBUG_KERNEL: "share/cairn/cairn-debug.elf"}.items():
        (prefix / place).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, prefix / place)
    program = prefix / "bin/cairn-run"
    assert execute(program, "--help").output.startswith("usage: cairn-run ")
    run = execute(program, "--debug", "guard off", cwd=tmp_path)
    assert run.status == 0 and "guard: off" in run.lines, run.output
    run = execute(program, "--uefi", f"{AWKWARD}; free 1", cwd=tmp_path, env=PATIENT)
    assert "UEFI" in run.output and AWKWARD_NAME in run.output, run.output
    assert run.status == 1 and "reported a failure" in run.output, run.output


@pytest.mark.parametrize("victim", ["qemu", "script"])
def test_the_terminal_is_restored_after_a_signal(victim):
    keyboard, terminal = pty.openpty()
    settings = termios.tcgetattr(terminal)
    with subprocess.Popen(["scripts/run", KERNEL, "fit"], cwd=ROOT, stdin=terminal,
                          stdout=subprocess.PIPE) as run:
        read_to_prompt(run.stdout)
        assert termios.tcgetattr(terminal) != settings
        qemu = int(Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text())
        os.kill(*{"qemu": (qemu, signal.SIGKILL), "script": (run.pid, signal.SIGTERM)}[victim])
        assert run.wait(TIMEOUT_SECONDS) == 1
    assert termios.tcgetattr(terminal) == settings and not Path(f"/proc/{qemu}").exists()
    os.close(keyboard)
    os.close(terminal)
