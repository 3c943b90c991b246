"""Replays traces on Cairn's preload build and on its rivals, and prints the comparison."""

import argparse
import gzip
import os
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

ARCHITECTURES = {32: ("i386", "ld-linux.so.2"), 64: ("amd64", "ld-linux-x86-64.so.2")}
RIVALS = {"glibc": "libc.so.6", "mimalloc": "libmimalloc.so.*", "jemalloc": "libjemalloc.so.*",
          "tcmalloc": "libtcmalloc_minimal.so.*"}
MEMORY = 0  # in place of a number of threads, asks the replay for its peak memory
GZIP_MAGIC = b"\x1f\x8b"
MIB = 1 << 20
PAGE_SIZE = 4096


@dataclass
class Target:
    """How to start a 32-bit or 64-bit replay, and the libraries to start it with."""

    loader: list[str]
    emulated: bool
    replay: Path
    allocators: dict[str, Path]
    versions: str


@dataclass
class Trace:
    name: str
    packed: Path
    best: dict[tuple[str, int], int]  # the least figure for each allocator and number of threads
    calls: int = 0


def find_library(root: Path, pattern: str) -> Path:
    found = sorted(root.glob(f"**/*-linux-gnu/{pattern}"))
    if not found:
        sys.exit(f"bench: {root} has no {pattern}; remove that folder and run `make bench` again")
    return found[0]


def runs_natively(loader: Path) -> bool:
    try:
        return subprocess.run([loader, "--version"], capture_output=True).returncode == 0
    except OSError:
        return False


def find_target(build: Path, bits: int) -> Target:
    architecture, loader_name = ARCHITECTURES[bits]
    root = build / "rivals" / architecture
    loader = find_library(root, loader_name)
    rivals = {name: find_library(root, pattern) for name, pattern in RIVALS.items()}
    folders = ":".join(sorted({str(library.parent) for library in rivals.values()}))
    emulator = [] if runs_natively(loader) else ["qemu-i386" if bits == 32 else "qemu-x86_64"]
    packages = (root / "versions").read_text().expandtabs(1).splitlines()
    return Target(
        loader=[*emulator, str(loader), "--library-path", folders],
        emulated=bool(emulator),
        replay=build / "rivals" / f"replay{bits}",
        allocators={"cairn": build / "preload" / f"libcairn-malloc{bits}.so", **rivals},
        versions=", ".join(line for line in packages if "malloc" in line or "libc6" in line))


def pack(build: Path, path: Path, packed: Path) -> Trace:
    try:
        data = path.read_bytes()
        packed.write_bytes(gzip.decompress(data) if data.startswith(GZIP_MAGIC) else data)
    except (OSError, EOFError, zlib.error) as error:
        sys.exit(f"bench: cannot read {path}: {error}")
    with packed.open("rb") as text:
        done = subprocess.run([build / "rivals" / "pack"], stdin=text, capture_output=True)
    if done.returncode != 0:
        sys.exit(f"bench: {path}: {done.stderr.decode().strip()}")
    packed.write_bytes(done.stdout)
    return Trace(path.name.removesuffix(".gz").removesuffix(".trace"), packed, {})


def measure(target: Target, trace: Trace, allocator: str, threads: int) -> None:
    library = str(target.allocators[allocator])
    done = subprocess.run(
        [*target.loader, "--preload", library, str(target.replay), str(trace.packed), str(threads)],
        env={"PATH": os.environ.get("PATH", os.defpath)}, capture_output=True, text=True)
    if done.returncode != 0:
        reason = done.stderr.strip() or f"status {done.returncode}"
        sys.exit(f"bench: {trace.name}: {reason} (replaying on {allocator})")
    figure, calls, provider = done.stdout.strip().split(maxsplit=2)
    if not os.path.samefile(provider, library):
        sys.exit(f"bench: malloc came from {provider}, not from {library}")
    trace.calls = int(calls)
    trace.best[allocator, threads] = min(int(figure),
                                         trace.best.get((allocator, threads), sys.maxsize))


def print_table(title: str, allocators: list[str], traces: list[Trace],
                cell: Callable[[Trace, str], float]) -> None:
    rows = [(trace.name, [cell(trace, name) for name in allocators]) for trace in traces]
    means = [geometric_mean(column) for column in zip(*(cells for _, cells in rows))]
    rows.append(("geometric mean", means))
    width = max(len(label) for label, _ in rows)
    print(f"\n{title}\n{'':{width}}" + "".join(f"{name:>10}" for name in allocators))
    for label, cells in rows:
        print(f"{label:{width}}" + "".join(f"{value:10.2f}" for value in cells))


def print_tables(names: list[str], traces: list[Trace]) -> None:
    print_table("Nanoseconds per call, one thread", names[:1], traces,
                lambda trace, name: trace.best[name, 1] / trace.calls)
    print_table("Time over Cairn's, one thread (above 1: Cairn is faster)", names, traces,
                lambda trace, name: trace.best[name, 1] / trace.best["cairn", 1])
    print_table("Time over Cairn's, two threads that each replay the trace", names, traces,
                lambda trace, name: trace.best[name, 2] / trace.best["cairn", 2])
    print_table("Two threads' time over one's (1: perfect scaling; 2: none)", names, traces,
                lambda trace, name: trace.best[name, 2] / trace.best[name, 1])
    print_table("Peak growth of resident memory, MiB", names, traces,
                lambda trace, name: max(trace.best[name, MEMORY], PAGE_SIZE) / MIB)


def compare(target: Target, traces: list[Trace], rounds: int) -> None:
    print(target.versions, flush=True)
    if target.emulated:
        print(f"This machine cannot run these programs itself: times are {target.loader[0]}'s,\n"
              "and memory includes the code that it translates.", flush=True)
    # The allocators take turns, so that a busy spell on the machine falls on all of them.
    for threads in [MEMORY] + [1, 2] * rounds:
        for trace in traces:
            for allocator in target.allocators:
                measure(target, trace, allocator, threads)
    print_tables(list(target.allocators), traces)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"))
    parser.add_argument("--bits", type=int, choices=ARCHITECTURES, default=32)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("traces", type=Path, nargs="+", help="plain or gzipped")
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("there must be one round at least")

    with tempfile.TemporaryDirectory() as folder:
        traces = [pack(options.build, path, Path(folder, str(number)))
                  for number, path in enumerate(options.traces)]
        print(f"{options.bits}-bit allocators, fastest pass of {options.rounds} rounds")
        compare(find_target(options.build, options.bits), traces, options.rounds)


if __name__ == "__main__":
    main()
