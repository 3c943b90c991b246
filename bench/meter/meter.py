"""Boots the meter's kernel on a trace, and returns its figures."""

import glob
import gzip
import os
import shlex
import subprocess
import tempfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import loads

RECORDED = Path(__file__).resolve().parents[2] / "tests/data/traces"
GZIP_MAGIC = b"\x1f\x8b"
MAX_TRACE_MIB = 128
SMALL_START = 64 * 1024
TIMEOUT_SECONDS = 900
QEMU = ("qemu-system-i386 -accel tcg -icount shift=0 -m 1G -nic none -display none -monitor none "
        "-serial none -debugcon stdio -device isa-debug-exit,iobase=0xf4 -no-reboot "
        "-kernel kernel -initrd trace").split()
# The modes that cairn.c defines. The rival's kernel has only the first.
MODES = ("plain", "lock", "cache", "aligned", "named", "physical")

Load = tuple[str, Callable[[], bytes]]


class MeterError(Exception):
    """Says why a trace has no figures."""


@dataclass
class Figures:
    calls: int
    instructions: int
    p999: int
    worst: int
    peak_live: int
    peak_held: int
    alignment: int  # the largest that every block had

    @property
    def mean(self) -> float:
        return self.instructions / self.calls

    @property
    def footprint(self) -> float:
        return self.peak_held / self.peak_live


def read_trace(path: Path) -> bytes:
    """Returns the file's text, unpacked if it is gzipped, whatever its name."""
    limit = MAX_TRACE_MIB << 20
    try:
        with path.open("rb") as file:
            packed = file.peek().startswith(GZIP_MAGIC)
            text = gzip.GzipFile(fileobj=file).read(limit + 1) if packed else file.read(limit + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise MeterError(f"the gzip data is damaged: {error}") from error
    except OSError as error:
        raise MeterError(f"cannot read it: {error.strerror}") from error
    if len(text) > limit:
        raise MeterError(f"the trace is past the limit of {MAX_TRACE_MIB} MiB")
    return text


def boot(kernel: Path, trace: bytes, command_line: str) -> str:
    # QEMU splits paths at spaces and commas, so it gets plain names in a folder of its own.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "kernel").symlink_to(kernel.resolve())
        Path(folder, "trace").write_bytes(trace)
        try:
            run = subprocess.run([*QEMU, "-append", command_line], cwd=folder, text=True,
                                 stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                                 timeout=TIMEOUT_SECONDS)
        except subprocess.TimeoutExpired as error:
            raise MeterError(f"no result within {TIMEOUT_SECONDS} seconds") from error
    if not run.stdout.endswith("\n"):
        raise MeterError("QEMU ended before the meter did")
    return run.stdout.strip()


def parse_figures(line: str) -> Figures:
    if line.startswith("error: "):
        raise MeterError(line.removeprefix("error: "))
    pairs = (word.split("=") for word in line.split())
    return Figures(**{key: int(value) for key, value in pairs})


def measure_mode(kernel: Path, trace: bytes, mode: str = "plain",
                 initial_size: int = SMALL_START) -> Figures:
    """Replays the trace once, in one of MODES."""
    if not trace:
        raise MeterError("the file is empty")
    figures = parse_figures(boot(kernel, trace, f"{mode} {initial_size}"))
    if figures.peak_live == 0:
        raise MeterError("the trace allocates nothing")
    return figures


def measure(kernel: Path, trace: bytes) -> tuple[Figures, Figures]:
    """Returns the plain figures from a 64 KiB start, and those of a heap that need not grow."""
    growing = measure_mode(kernel, trace)
    return growing, measure_mode(kernel, trace, initial_size=2 * growing.peak_held)


def standard_loads() -> Iterator[Load]:
    for path in sorted(RECORDED.glob("*.trace.gz")):
        yield path.name.removesuffix(".trace.gz"), partial(read_trace, path)
    for name in loads.LOADS:
        yield name, partial(loads.generate, name)


def named_loads(text: str) -> Iterator[Load]:
    """`text` is one path as it stands, or else paths and patterns, quoted as in a shell."""
    try:
        words = [text] if os.path.exists(text) else shlex.split(text)
    except ValueError:
        words = [text]
    for word in [os.path.expanduser(word) for word in words]:
        for name in [word] if os.path.exists(word) else sorted(glob.glob(word)) or [word]:
            yield name, partial(read_trace, Path(name))
