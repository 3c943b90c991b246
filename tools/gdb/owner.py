"""Says what an address belongs to. Each finder yields lines only for addresses it knows."""

from collections.abc import Iterator

import gdb

import paging
from heap import Pebble, Slab, Span, bucket_holding
from memory import (PAGE_SIZE, address_of, count, name_in, pointer_to, quoted_name,
                    required_static, size_of, static, task_title, tasks)

NAME_SIZE = 32  # CAIRN_NAME_SIZE
POOL_OWNERS = {(1 << 64) - 1: "the kernel", (1 << 64) - 2: "the quarantine"}


def within(address: int, start: int, size: int, what: str) -> str:
    return f"byte {address - start} of {what} at {start:#x}, {count(size, 'byte')}"


def record_at_or_below(table: gdb.Value, address: int) -> gdb.Value | None:
    node, found = table["root"], None
    while int(node):
        if int(node["address"]) <= address:
            found, node = pointer_to("block_record", int(node)), node["higher"]
        else:
            node = node["lower"]
    return found


def event_lines(verb: str, event: gdb.Value) -> Iterator[str]:
    if not int(event["trace"]) or not int(event["task"]):
        return
    yield f"  {verb} by {task_title(event['task'])}"
    for index in range(int(event["trace"]["count"])):
        frame = int(event["trace"]["frames"][index])
        place = gdb.find_pc_line(frame)
        if place.symtab:
            block = gdb.block_for_pc(frame)
            while block and not block.function:
                block = block.superblock
            yield f"    {block.function if block else '?'} {place.symtab.filename}:{place.line}"


def tracked_block(address: int) -> Iterator[str]:
    """Finds the sanitizer's record of the block. Only the debug kernel has such records."""
    table = static("kernel/debug/blocks/records.c", "table")
    record = None if table is None else record_at_or_below(table, address)
    if record is None:
        return
    start, size = int(record["node"]["address"]), int(record["size"])
    if address - start < max(size, 1):
        name = f" {quoted_name(int(record['name']), NAME_SIZE)}" if int(record["name"]) else ""
        yield within(address, start, size, f"{'live' if record['live'] else 'freed'} block{name}")
        yield from event_lines("allocated", record["allocated"])
        yield from event_lines("freed", record["freed"])
        yield "its allocator counts the red zone too, and a block in quarantine as in use:"


def stack(address: int) -> Iterator[str]:
    boot_base = address_of("boot_stack_guard") + PAGE_SIZE
    stacks = {boot_base: (address_of("boot_stack_end") - boot_base, "the boot stack")}
    for task in tasks():
        info = task["info"]
        if size := int(info["stack_size"]):
            stacks[int(info["stack_base"])] = size, f"the stack of {task_title(info)}"
    for base, (size, title) in stacks.items():
        if base <= address < base + size:
            yield f"in {title}, {count(base + size - address, 'byte')} below its top"
        elif base - PAGE_SIZE <= address < base:
            yield f"in the guard page under {title}"


def pool_chunk(address: int, pool: gdb.Value) -> str:
    start = int(pool["first"])
    while start <= address < int(pool["end"]):
        chunk = pointer_to("chunk", start)
        block, size, owner = start + size_of("chunk"), int(chunk["c_size"]), int(chunk["c_owner"])
        if block + size > int(pool["end"]):
            return f"at or after the damaged chunk header at {start:#x}"
        if address < block:
            return f"in the header of the chunk at {block:#x}"
        if address < block + size:
            holder = POOL_OWNERS.get(owner, f"task {owner}")
            return within(address, block, size, f"a chunk of {holder}" if owner else "a free chunk")
        start = block + size
    return "outside the chunks"


def pool(address: int) -> Iterator[str]:
    vector = required_static("kernel/pools/pools.c", "vector")
    for index in range(int(vector["count"])):
        entry = vector["entries"][index]
        if 0 <= address - int(entry["base"]) < int(entry["size"]):
            yield pool_chunk(address, entry)
            yield f"in pool {name_in(entry['name']['text'])}"


def place_in_slab(address: int, slab: Slab) -> str:
    slot = (address - slab.start) // slab.slot_size
    if slot < 0:
        return "in the header of a slab"
    if slot >= len(slab.links):
        return "after the last slot of a slab"
    start = slab.start + slot * slab.slot_size
    return within(address, start, slab.slot_size, f"{slab.state_of(slot)} slab slot {slot}")


def place_in_span(address: int, span: Span) -> str:
    if address < span.start:
        return "in the header of a span"
    for piece in span.pieces():
        if address < piece.start + piece.size:
            what = "a span's free run" if piece.state == "free" else f"a {piece.state} span chunk"
            return within(address, piece.start, piece.size, what)
    return "after the last chunk of a span"


def place_in_pebble(address: int, pebble: Pebble) -> str:
    if address < pebble.payload:
        return f"in the header of the pebble at {pebble.payload:#x}"
    owner = pebble.owner()
    if isinstance(owner, Slab):
        return place_in_slab(address, owner)
    if isinstance(owner, Span):
        return place_in_span(address, owner)
    what = "a free pebble" if pebble.is_free() else f"block{pebble.name()}"
    return within(address, pebble.payload, pebble.size, what)


def heap(address: int) -> Iterator[str]:
    bucket = bucket_holding(address)
    if not bucket:
        return
    if address < int(bucket.value["first"]):
        yield "in the header of a bucket"
    else:
        yield place_in_pebble(address, next(one for one in bucket.pebbles() if address < one.end))
    yield f"in bucket {bucket.start:#x} of {bucket.heap.title}"


def symbol(address: int) -> Iterator[str]:
    if address_of("image_start") <= address < address_of("image_end"):
        answer = gdb.execute(f"info symbol {address:#x}", to_string=True).strip()
        yield "in the kernel's image" if answer.startswith("No symbol") else f"symbol {answer}"


def mapping(address: int) -> Iterator[str]:
    _, physical = paging.walk(address)
    yield "not mapped" if physical is None else f"mapped to physical {physical:#x}"


def describe(address: int) -> Iterator[str]:
    """From the innermost owner outwards. Damage that stops one finder does not stop the rest."""
    for finder in (tracked_block, stack, pool, heap, symbol, mapping):
        try:
            yield from finder(address)
        except (gdb.GdbError, gdb.MemoryError) as error:
            yield str(error)
