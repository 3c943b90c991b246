"""Writes snapshots in the format of Valgrind's Massif, with callers named by addr2line."""

import os
import re
import subprocess
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from recording import Backtrace
from timeline import Snapshot

ROOT_LABEL = "(heap allocation functions) kmalloc, new, task_malloc, getmem, etc."
# Frames of these headers' inline wrappers are dropped, so that the user's call comes first.
PUBLIC_HEADERS = "include/cairn/"

Branch = tuple[list[str], int]  # callers, innermost first, and their live bytes


def printable(text: str) -> str:
    """Replaces control characters and `#`, which would start a comment in the output file."""
    return "".join(sign if sign.isprintable() and sign != "#" else "_" for sign in text)


def name_frames(frames: set[int], kernel: Path, cross: str) -> dict[int, list[str]]:
    """Each frame's labels: several, innermost first, where functions were inlined."""
    answers = subprocess.run(
        [f"{cross}addr2line", "--addresses", "--functions", "--inlines", "--demangle",
         "--exe", kernel],
        input="".join(f"{frame:#x}\n" for frame in frames), stdout=subprocess.PIPE, check=True,
        encoding="utf-8", errors="replace").stdout
    labels = {}
    for address, places in re.findall(r"^0x(\w+)\n((?:(?!0x).*\n)+)", answers, re.MULTILINE):
        labels[int(address, 16)] = [
            printable(f"0x{address.upper()}: {function} ({os.path.basename(path)}:{line})")
            for function, path, line in re.findall(r"(.*)\n(.*):([\d?]+).*\n", places)
            if PUBLIC_HEADERS not in path]
    return labels


def tree_lines(label: str, branches: list[Branch], depth: int = 0) -> Iterator[str]:
    children: defaultdict[str, list[Branch]] = defaultdict(list)
    for callers, size in branches:
        if callers:
            children[callers[0]].append((callers[1:], size))

    def bytes_of(some: list[Branch]) -> int:
        return sum(size for _, size in some)

    yield f"{' ' * depth}n{len(children)}: {bytes_of(branches)} {label}"
    for caller in sorted(children, key=lambda name: -bytes_of(children[name])):
        yield from tree_lines(caller, children[caller], depth + 1)


def massif_lines(snapshots: list[Snapshot], app: str, kernel: Path, cross: str) -> Iterator[str]:
    traces = {trace for snapshot in snapshots for trace in snapshot.holders or ()}
    labels = name_frames({frame for trace in traces for frame in trace}, kernel, cross)

    def callers_in(trace: Backtrace) -> list[str]:
        return [label for frame in trace for label in labels[frame]] or ["0x0: ???"]

    yield from ("desc: --time-unit=B", f"cmd: {printable(app)}", "time_unit: B")
    for number, snapshot in enumerate(snapshots):
        yield from ("#-----------", f"snapshot={number}", "#-----------", f"time={snapshot.time}",
                    f"mem_heap_B={snapshot.live_bytes}", "mem_heap_extra_B=0", "mem_stacks_B=0")
        if snapshot.holders is None:
            yield "heap_tree=empty"
            continue
        yield "heap_tree=peak" if snapshot.is_peak else "heap_tree=detailed"
        yield from tree_lines(
            ROOT_LABEL, [(callers_in(trace), size) for trace, size in snapshot.holders.items()])
