"""Walks the page tables as the CPU does, from CR3 and through physical memory."""

from dataclasses import dataclass

from memory import PAGE_SIZE, read_physical, register

CR0_PAGING = 1 << 31
CR4_PAE = 1 << 5
PRESENT = 1 << 0
FRAME_MASK = (1 << 52) - PAGE_SIZE
FLAG_NAMES = {1: "writable", 3: "write-through", 4: "uncached", 63: "no-execute"}


@dataclass(frozen=True)
class Mode:
    name: str
    entry_size: int
    root_alignment: int
    levels: tuple[tuple[str, int, int], ...]  # (name, lowest address bit, number of entries)


TWO_LEVEL = Mode("two-level", 4, PAGE_SIZE, (("directory", 22, 1024), ("table", 12, 1024)))
PAE = Mode("PAE", 8, 32, (("pointers", 30, 4), ("directory", 21, 512), ("table", 12, 512)))


@dataclass(frozen=True)
class Step:
    level: str
    index: int
    place: int
    entry: int

    def __str__(self) -> str:
        flags = [name for bit, name in FLAG_NAMES.items() if self.entry >> bit & 1]
        state = " ".join(["present", *flags]) if self.entry & PRESENT else "not present"
        return f"{f'{self.level}[{self.index}]':15} at {self.place:#010x}: {self.entry:#x} {state}"


def is_on() -> bool:
    return bool(register("cr0") & CR0_PAGING)


def current_mode() -> Mode:
    return PAE if register("cr4") & CR4_PAE else TWO_LEVEL


def walk(address: int) -> tuple[list[Step], int | None]:
    """The entry at each level, and the physical address if it is mapped. All pages are 4 KiB."""
    mode = current_mode()
    base = register("cr3") & 0xFFFFFFFF & -mode.root_alignment
    steps = []
    for level, shift, entries in mode.levels:
        index = (address >> shift) % entries
        place = base + index * mode.entry_size
        entry = read_physical(place, mode.entry_size)
        steps.append(Step(level, index, place, entry))
        if not entry & PRESENT:
            return steps, None
        base = entry & FRAME_MASK
    return steps, base + address % PAGE_SIZE
