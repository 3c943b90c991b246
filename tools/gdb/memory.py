"""Reads the stopped kernel. Nothing here writes to it or runs its code."""

import re
from collections.abc import Iterator

import gdb

PAGE_SIZE = 4096
ADDRESS_LIMIT = 1 << 32


def static(file: str, name: str) -> gdb.Value | None:
    """A static variable of one source file, or None if this kernel lacks the file."""
    for symbol in gdb.lookup_static_symbols(name):
        if f"/{symbol.symtab.filename}".endswith(f"/{file}"):
            return symbol.value()
    return None


def required_static(file: str, name: str) -> gdb.Value:
    value = static(file, name)
    if value is None:
        raise gdb.GdbError(f"cairn: this kernel has no `{name}` in {file}")
    return value


def address_of(symbol: str) -> int:
    return int(gdb.parse_and_eval(f"(unsigned) &{symbol}"))


def pointer_to(struct: str, address: int) -> gdb.Value:
    return gdb.Value(address).cast(gdb.lookup_type(f"struct {struct}").pointer())


def size_of(struct: str) -> int:
    return int(gdb.lookup_type(f"struct {struct}").sizeof)


def register(name: str) -> int:
    return int(gdb.parse_and_eval(f"${name}"))


def read_physical(address: int, size: int) -> int:
    """Reads 4 or 8 bytes through QEMU's monitor, which needs no mapping."""
    answer = gdb.execute(f"monitor xp /1x{'g' if size == 8 else 'w'} {address:#x}", to_string=True)
    match = re.search(r": (0x[0-9a-f]+)", answer)
    if not match:
        raise gdb.GdbError(f"cairn: cannot read physical address {address:#x}")
    return int(match[1], 16)


def quoted_name(address: int, most: int) -> str:
    """The C string at `address`, in quotes, with all but printable ASCII escaped."""
    raw = bytes(gdb.selected_inferior().read_memory(address, most)).split(b"\0")[0]
    text = re.sub(r'[^ -~]|["\\]', lambda match: f"\\x{ord(match[0]):02x}", raw.decode("latin-1"))
    return f'"{text}"'


def name_in(array: gdb.Value) -> str:
    return quoted_name(int(array.address), array.type.sizeof)


def follow(node: gdb.Value, link: str) -> Iterator[gdb.Value]:
    """The nodes of a list, with an error if a bug has made it circular."""
    seen = set()
    while address := int(node):
        if address in seen:
            raise gdb.GdbError(f"cairn: a list is damaged: it comes back to {address:#x}")
        seen.add(address)
        yield node
        node = node[link]


def tasks() -> Iterator[gdb.Value]:
    return follow(required_static("kernel/sched/task_list.c", "oldest"), "newer")


def task_title(info: gdb.Value) -> str:
    return f"task {int(info['id'])} {name_in(info['name'])}"


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
