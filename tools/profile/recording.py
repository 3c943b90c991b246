"""Turns the messages of kernel/debug/recorder.c into calls on numbered blocks."""

import struct
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

Backtrace = tuple[int, ...]  # innermost first

FIELDS = {
    ord("T"): struct.Struct("<B8I"),
    ord("A"): struct.Struct("<BII"),
    ord("R"): struct.Struct("<BIII"),
    ord("F"): struct.Struct("<I"),
}


class Block(NamedTuple):
    id: int
    size: int
    backtrace: Backtrace


class Call(NamedTuple):
    """An allocation has no old block, a free has no new one, and a resize has both."""

    old: Block | None
    new: Block | None


def read_messages(data: bytes) -> Iterator[tuple[str, tuple[int, ...]]]:
    """Drops a last message that the end of the run cut short."""
    offset = 0
    while offset < len(data):
        letter = data[offset]
        fields = FIELDS.get(letter)
        if fields is None:
            raise ValueError(f"the recording is damaged at byte {offset}")
        if offset + 1 + fields.size > len(data):
            return
        yield chr(letter), fields.unpack_from(data, offset + 1)
        offset += 1 + fields.size


def read_calls(data: bytes) -> Iterator[Call]:
    """Numbers the blocks. IDs are reused, so they stay below the peak count of live blocks."""
    slots: defaultdict[int, Backtrace] = defaultdict(tuple)
    live: dict[int, Block] = {}
    spare_ids: list[int] = []
    for letter, fields in read_messages(data):
        if letter == "T":
            slots[fields[0]] = tuple(frame for frame in fields[1:] if frame)
        elif letter == "F":
            if old := live.pop(fields[0], None):
                spare_ids.append(old.id)
                yield Call(old, None)
        else:
            slot, address, size = fields[:3]
            old = live.pop(fields[3], None) if letter == "R" else None
            number = old.id if old else spare_ids.pop() if spare_ids else len(live)
            live[address] = Block(number, size, slots[slot])
            yield Call(old, live[address])
