"""Writes the tables from which the kernel names and unwinds its own code.

binutils reads the symbols and the DWARF. kernel/core/symbols.c describes the layout.
"""

import argparse
import os
import re
import struct
import subprocess
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

Value = TypeVar("Value")

NO_PLACE = 0x7FFFFFFF
IN_LIBRARY = 0x80000000
FRAME_POINTER_RULE = (0, 0)
ALL_ADDRESSES = range(0xFFFFFFFF)
# Their inline functions only serve the caller, like the code that a backtrace leaves out.
PUBLIC_HEADERS = "include/cairn/"
# The headers of an APP's C and C++ libraries. The libraries' own code has no lines at all.
LIBRARY_HEADERS = re.compile(r"/include/c\+\+/|/newlib/libc/include/|libc/cairn-include/")
# The linker script's marks, and labels within NASM's macros.
NO_FUNCTION = r"(app_)?text_(start|end|frameless_end|hidden_end)|\.\.@.*"
# Parts of names that no programmer wrote. The second is from kernel/sched/kasan.h.
NOT_IN_SOURCE = r"\(anonymous namespace\)::|_after_wipe\b"


@dataclass(frozen=True)
class Place:
    function: str
    path: str
    line: int


class Line(NamedTuple):
    chain: tuple[Place, ...]  # the place in the source, and then those of the inlined calls
    in_library: bool  # the innermost place was the library's, and is left out like all of those


@dataclass
class Binutils:
    prefix: str
    kernel: str

    def run(self, tool: str, *options: str, lines: Iterable[str] = ()) -> str:
        """The tool's output, with one character for each byte, since a path may hold any."""
        done = subprocess.run(
            [self.prefix + tool, *options], input="".join(f"{line}\n" for line in lines),
            capture_output=True, encoding="latin-1", env={**os.environ, "LC_ALL": "C"})
        # Warnings are dropped: readelf has one for each file that holds no code.
        if done.returncode != 0:
            raise OSError(f"{self.prefix}{tool} failed: {done.stderr.strip()}")
        return done.stdout


class Strings:
    """Texts that end in a zero byte, each stored once."""

    def __init__(self) -> None:
        self.data = bytearray()
        self._offsets: dict[str, int] = {}

    def offset_of(self, text: str) -> int:
        if text not in self._offsets:
            self._offsets[text] = len(self.data)
            printable = re.sub(r"[^ -~]", lambda match: f"\\x{ord(match[0]):02x}", text)
            self.data += printable.encode() + b"\0"
        return self._offsets[text]


def changes(rows: dict[int, Value]) -> list[tuple[int, Value]]:
    """The rows in order of address, without those that repeat the one before."""
    kept: list[tuple[int, Value]] = []
    for address in sorted(rows):
        if not kept or kept[-1][1] != rows[address]:
            kept.append((address, rows[address]))
    return kept


def demangle(tools: Binutils, names: Iterable[str]) -> dict[str, str]:
    """Maps each name to its form in the source, without parameters."""
    mangled = sorted(set(names))
    plain = tools.run("c++filt", "--no-params",
                      lines=(name.replace("checked__Z", "_Z") for name in mangled))
    return dict(zip(mangled, re.sub(NOT_IN_SOURCE, "", plain).splitlines()))


def read_functions(tools: Binutils, listing: str) -> dict[int, str]:
    symbols = {int(address, 16): name
               for address, name in re.findall(r"^(\w+) [tTW] (\S+)$", listing, re.MULTILINE)
               if not re.fullmatch(NO_FUNCTION, name)}
    plain = demangle(tools, symbols.values())
    return {address: plain[name] for address, name in symbols.items()}


def read_rules(tools: Binutils) -> dict[int, tuple[int, int]]:
    """For each address, the size of the frame and the depth in it of the saved ebp."""
    rules: dict[int, tuple[int, int]] = {}
    for entry in tools.run("readelf", "--debug-dump=frames-interp", tools.kernel).split("\n\n"):
        span = re.search(r" FDE .* pc=(\w+)\.\.(\w+)", entry)
        if not span or int(span[1], 16) == 0:  # or else a copy that the linker dropped
            continue
        rules[int(span[1], 16)] = (4, 0)  # only the return address
        rules.setdefault(int(span[2], 16), FRAME_POINTER_RULE)
        table = [line.split() for line in entry.strip().splitlines()[1:]]
        for row in (dict(zip(table[0], cells)) for cells in table[1:]):
            frame = re.fullmatch(r"esp\+(\d{1,4})", row["CFA"])
            saved = re.fullmatch(r"c-(\d+)", row.get("ebp", ""))
            rules[int(row["LOC"], 16)] = (
                (int(frame[1]), int(saved[1]) if saved else 0) if frame else FRAME_POINTER_RULE)
    return rules


def read_app_span(listing: str) -> range:
    marks = re.findall(r"^(\w+) \w (?:text_hidden_end|app_text_end)$", listing, re.MULTILINE)
    return range(*sorted(int(address, 16) for address in marks))


def parse_line(answer: str) -> Line:
    chain = [Place(function, path, int(line)) for function, path, line in
             re.findall(r"^(.+)\n(.+):([1-9]\d*)(?: \(discriminator \d+\))?$", answer, re.M)]
    while len(chain) > 1 and PUBLIC_HEADERS in chain[0].path:
        del chain[0]
    own = tuple(place for place in chain if not LIBRARY_HEADERS.search(place.path))
    return Line(own, not own or own[0] != chain[0])


def read_lines(tools: Binutils, functions: Iterable[int], span: range) -> dict[int, Line]:
    if not span:
        return {}
    listing = tools.run("readelf", "--debug-dump=decodedline", "--wide", tools.kernel)
    starts = {*(int(start, 16) for start in re.findall(r" (0x[0-9a-f]{8})\b", listing)), *functions}
    answers = tools.run("addr2line", "--addresses", "--functions", "--inlines", "--exe",
                        tools.kernel, lines=(hex(at) for at in sorted(starts) if at in span))
    lines = {span.stop: Line((), False)}
    for answer in f"\n{answers}".split("\n0x")[1:]:
        address, _, rest = answer.partition("\n")
        lines[int(address, 16)] = parse_line(rest)
    return lines


def pack_lines(tools: Binutils, lines: dict[int, Line],
               strings: Strings) -> tuple[list[bytes], list[bytes]]:
    """Returns the table of lines, and the table of the places that it points to."""
    plain = demangle(tools, (place.function for line in lines.values() for place in line.chain))
    places: dict[bytes, int] = {}
    rows = []
    for address, line in changes(lines):
        index = NO_PLACE
        for place in reversed(line.chain):
            function = strings.offset_of(plain[place.function])
            file = strings.offset_of(os.path.basename(place.path))
            packed = struct.pack("<4I", function, file, place.line, index)
            index = places.setdefault(packed, len(places))
        rows.append(struct.pack("<2I", address, index | (IN_LIBRARY if line.in_library else 0)))
    return rows, list(places)


def build(tools: Binutils, with_lines: bool) -> bytes:
    strings = Strings()
    listing = tools.run("nm", "--defined-only", tools.kernel)
    functions = read_functions(tools, listing)
    span = ALL_ADDRESSES if with_lines else read_app_span(listing)
    tables = [
        [struct.pack("<2I", address, strings.offset_of(name))
         for address, name in sorted(functions.items())],
        [struct.pack("<I2H", address, *rule) for address, rule in changes(read_rules(tools))],
        *pack_lines(tools, read_lines(tools, functions, span), strings),
    ]
    counts = struct.pack("<4I", *map(len, tables))
    return b"".join([counts, *map(b"".join, tables), strings.data])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cross", default="", help="the toolchain's prefix")
    parser.add_argument("--lines", action="store_true",
                        help="add files and lines for all code, and not for the APP's alone")
    parser.add_argument("kernel")
    options = parser.parse_args()
    try:
        sys.stdout.buffer.write(build(Binutils(options.cross, options.kernel), options.lines))
    except OSError as error:
        sys.exit(f"mksymbols: {error}")


if __name__ == "__main__":
    main()
