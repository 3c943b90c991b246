"""The heaps' buckets, pebbles, slabs and spans, as mm/heap/ lays them out."""

from collections.abc import Iterator
from dataclasses import dataclass

import gdb

from memory import count, follow, name_in, pointer_to, required_static, size_of, task_title, tasks

# Macros are not in the debug information. These are from mm/heap/ and <cairn/cairn.h>.
BUCKET_MAGIC = 0x4255434B
BUCKET_BEST_FIT = 1 << 0
PEBBLE_MAGIC = 0x524F434B
PEBBLE_USED = 1 << 0
PEBBLE_UNIT = 64
MAP_WINDOW = 512 * 1024
OWNER_SPAN = 0xFFFFFFFF
SLOT_NONE = 252
SPAN_UNIT = 16
SPAN_CELL = 64
STATE_NAMES = ["free", "cached", "live", "live"]
KIND_NAMES = {0: "virtual", 1: "physical", 3: "low1meg", 4: "low16meg", 5: "low4gig"}


@dataclass
class Heap:
    title: str
    value: gdb.Value

    def buckets(self) -> Iterator["Bucket"]:
        for value in follow(self.value["first"], "next"):
            if int(value["magic"]) != BUCKET_MAGIC:
                raise gdb.GdbError(f"cairn: the bucket header at {int(value):#x} is damaged")
            yield Bucket(self, value)

    def starts_block(self, address: int) -> bool:
        """Asks the owner map, as `map_has_pebble_at` does."""
        mask = int(self.value["map"]["mask"])
        leaf, bit = self.value["map"]["roots"][address // MAP_WINDOW & mask]["leaf"], mask + 1
        while int(leaf):
            if 0 <= (offset := address - int(leaf["start"])) < int(leaf["length"]):
                word, unit = divmod(offset // PEBBLE_UNIT, 32)
                return bool(int(leaf["starts"][word]) >> unit & 1)
            leaf, bit = leaf["child"][int(address // MAP_WINDOW & bit != 0)], bit * 2
        return False


class Bucket:
    def __init__(self, heap: Heap, value: gdb.Value) -> None:
        self.heap, self.value = heap, value
        self.start = int(value)
        self.end = self.start + int(value["bytes"])

    def pebbles(self) -> Iterator["Pebble"]:
        """Steps by size, so a walk ends even if the links are damaged."""
        start = int(self.value["first"])
        while start < self.end:
            pebble = Pebble(self, pointer_to("pebble", start))
            if int(pebble.value["magic"]) != PEBBLE_MAGIC or pebble.end > self.end:
                raise gdb.GdbError(f"cairn: the pebble header at {start:#x} is damaged")
            yield pebble
            start = pebble.end

    def __str__(self) -> str:
        kind = " ".join(name for bit, name in KIND_NAMES.items()
                        if int(self.value["kind"]) >> bit & 1)
        fit = "best" if int(self.value["local_flags"]) & BUCKET_BEST_FIT else "first"
        return (f"bucket {self.start:#010x}: {(self.end - self.start) // 1024} KiB, {kind}, "
                f"{fit} fit, largest free {int(self.value['largest'])}")


class Pebble:
    def __init__(self, bucket: Bucket, value: gdb.Value) -> None:
        self.bucket, self.value = bucket, value
        self.payload = int(value) + size_of("pebble")
        self.size = int(value["size"])
        self.end = self.payload + self.size

    def is_free(self) -> bool:
        return not int(self.value["local_flags"]) & PEBBLE_USED

    def owner(self) -> "Slab | Span | None":
        if self.is_free() or self.bucket.heap.starts_block(self.payload):
            return None
        if int(pointer_to("owner", self.payload)["first_slot"]) == OWNER_SPAN:
            return Span(gdb.Value(self.payload).cast(span_type().pointer()))
        return Slab(pointer_to("slab", self.payload))

    def name(self) -> str:
        """Returns the block's name after a space, or an empty string."""
        return f" {name_in(self.value['name'])}" if int(self.value["name"][0]) else ""

    def __str__(self) -> str:
        use = "free" if self.is_free() else self.owner() or f"block{self.name()}"
        return f"{self.payload:#010x} {self.size:10} {use}"


class Slab:
    def __init__(self, value: gdb.Value) -> None:
        self.start, self.slot_size = int(value["owner"]["first_slot"]), int(value["size"])
        self.links = bytes(
            gdb.selected_inferior().read_memory(int(value["links"].address), int(value["count"])))

    def state_of(self, slot: int) -> str:
        return STATE_NAMES[max(self.links[slot] - SLOT_NONE, 0)]

    def __str__(self) -> str:
        states = [self.state_of(slot) for slot in range(len(self.links))]
        return (f"slab, {count(len(states), 'slot')} of {self.slot_size}: "
                f"{states.count('live')} live, {states.count('cached')} cached")


@dataclass
class Piece:
    """A chunk or a free run."""

    start: int
    size: int
    state: str


class Span:
    def __init__(self, value: gdb.Value) -> None:
        self.start, self.end, self.tags = int(value["start"]), int(value["end"]), int(value["tags"])

    def piece_at(self, address: int) -> Piece:
        """Decodes a tag, as drawn in mm/heap/span.h."""
        place = (self.tags + address // SPAN_CELL * 2) % (1 << 32)
        tag = int.from_bytes(bytes(gdb.selected_inferior().read_memory(place, 2)), "little")
        if tag & 3:
            size = class_size(tag >> 8) + (tag >> 4 & 7) * SPAN_UNIT
        else:
            size = (tag >> 5) * SPAN_UNIT
        if not SPAN_CELL <= size <= self.end - address:
            raise gdb.GdbError(f"cairn: the span's tag for {address:#x} is damaged")
        return Piece(address, size, STATE_NAMES[tag & 3])

    def pieces(self) -> Iterator[Piece]:
        address = self.start
        while address < self.end:
            piece = self.piece_at(address)
            yield piece
            address += piece.size

    def __str__(self) -> str:
        pieces = list(self.pieces())
        states = [piece.state for piece in pieces]
        free = sum(piece.size for piece in pieces if piece.state == "free")
        return (f"span: {states.count('live')} live, {states.count('cached')} cached, "
                f"{count(free, 'byte')} free")


def span_type() -> gdb.Type:
    """Finds the type through `span_create`, since other modules have a `struct span` too."""
    function = gdb.lookup_global_symbol("span_create")
    assert function is not None
    return function.type.target().target()


def class_size(size_class: int) -> int:
    """As in mm/heap/size_class.h."""
    return (size_class + 1) * 16 if size_class < 128 else (size_class - 111) * 128


def heaps() -> list[Heap]:
    """The kernel heap and the tasks' private ones, as far as they exist yet."""
    every = [Heap("the kernel heap", required_static("kernel/kmalloc/kmalloc.c", "heap"))]
    every += [Heap(f"the private heap of {task_title(task['info'])}", task["heap"]["heap"])
              for task in tasks()]
    return [heap for heap in every if int(heap.value)]


def bucket_holding(address: int) -> Bucket | None:
    buckets = (bucket for heap in heaps() for bucket in heap.buckets())
    return next((bucket for bucket in buckets if bucket.start <= address < bucket.end), None)
