"""The `cairn` commands of GDB. A function's docstring is its help."""

import os
import sys
from collections.abc import Callable, Iterator

import gdb

sys.dont_write_bytecode = True
sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))

import heap  # noqa: E402
import owner  # noqa: E402
import paging  # noqa: E402
from memory import ADDRESS_LIMIT, register  # noqa: E402

Action = Callable[[str], Iterator[str]]


class Prefix(gdb.Command):
    """Look at Cairn's memory, or type at its console."""

    def __init__(self) -> None:
        super().__init__("cairn", gdb.COMMAND_DATA, prefix=True)

    def invoke(self, argument: str, from_tty: bool) -> None:
        if argument:
            raise gdb.GdbError(f"cairn: no command `{argument}`; `help cairn` lists them")
        gdb.execute("help cairn")


class Subcommand(gdb.Command):
    def __init__(self, name: str, action: Action) -> None:
        self.__doc__, self.action = action.__doc__, action
        super().__init__(f"cairn {name}", gdb.COMMAND_DATA, gdb.COMPLETE_EXPRESSION)

    def invoke(self, argument: str, from_tty: bool) -> None:
        self.dont_repeat()
        if not gdb.selected_inferior().threads():
            raise gdb.GdbError("cairn: the machine has ended")
        try:
            for line in self.action(argument):
                print(line)
        except gdb.error as error:
            raise gdb.GdbError(f"cairn: {error}") from None


def require_paging() -> None:
    if not paging.is_on():
        raise gdb.GdbError("cairn: the kernel has not started; set a breakpoint and `continue`")


def address_from(expression: str) -> int:
    if not expression:
        raise gdb.GdbError("cairn: give an address, such as 0xc0100000, a pointer or &variable")
    value = gdb.parse_and_eval(expression)
    if value.type.strip_typedefs().code in (gdb.TYPE_CODE_ARRAY, gdb.TYPE_CODE_FUNC):
        value = value.address
    address = None if value is None else int(value)
    # A register such as $eax is signed.
    if address is None or not -ADDRESS_LIMIT // 2 <= address < ADDRESS_LIMIT:
        raise gdb.GdbError(f"cairn: {expression} is not a 32-bit address")
    return address % ADDRESS_LIMIT


def list_heaps(with_pebbles: bool) -> Iterator[str]:
    require_paging()
    heaps = heap.heaps()
    if not heaps:
        yield "there is no heap yet"
    for one in heaps:
        yield f"{one.title}:"
        for bucket in one.buckets():
            yield from list_bucket(bucket, with_pebbles)


def list_bucket(bucket: heap.Bucket, with_pebbles: bool) -> Iterator[str]:
    yield str(bucket)
    if with_pebbles:
        yield from (f"  {pebble}" for pebble in bucket.pebbles())


def buckets(argument: str) -> Iterator[str]:
    """List the buckets of the kernel heap and of each task's private heap.
Usage: cairn buckets"""
    if argument:
        raise gdb.GdbError("cairn: `buckets` takes no argument")
    return list_heaps(with_pebbles=False)


def pebbles(argument: str) -> Iterator[str]:
    """List the blocks, slabs, spans and free pebbles of every bucket, or of one.
Usage: cairn pebbles [ADDRESS IN A BUCKET]"""
    if not argument:
        return list_heaps(with_pebbles=True)
    require_paging()
    address = address_from(argument)
    bucket = heap.bucket_holding(address)
    if not bucket:
        raise gdb.GdbError(f"cairn: no bucket holds {address:#x}")
    return list_bucket(bucket, with_pebbles=True)


def what(argument: str) -> Iterator[str]:
    """Say what an address belongs to.
Usage: cairn what ADDRESS"""
    require_paging()
    address = address_from(argument)
    yield f"{address:#x}:"
    yield from (f"  {line}" for line in owner.describe(address))


def translate(argument: str) -> Iterator[str]:
    """Show each step of the page walk for an address.
Usage: cairn translate ADDRESS"""
    require_paging()
    address = address_from(argument)
    steps, physical = paging.walk(address)
    yield f"{paging.current_mode().name} paging, cr3 = {register('cr3'):#x}"
    yield from (f"  {step}" for step in steps)
    yield f"{address:#x} is {'not mapped' if physical is None else f'physical {physical:#x}'}"


def type_line(argument: str) -> Iterator[str]:
    """Type a line at the kernel's console, which reads it after `continue`.
Usage: cairn type TEXT"""
    with open(os.environ["CAIRN_CONSOLE"], "wb") as console:
        console.write(os.fsencode(argument) + b"\n")
    return iter(())


Prefix()
Subcommand("buckets", buckets)
Subcommand("pebbles", pebbles)
Subcommand("what", what)
Subcommand("translate", translate)
Subcommand("type", type_line)
