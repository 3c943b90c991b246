"""Gives red zones to the globals that GCC leaves without, by editing its assembly code.

Those are aligned above 64 bytes, as page tables are, or may be defined by several files: C++'s
inline and template variables, and C's common ones. With -fdata-sections each has a section of its
own. kernel/debug/kasan/globals.c reads the list that is added.
"""

import re
from collections.abc import Callable

RED_ZONE = 64
GRANULE = 8
MOST_ALIGNMENT_OF_GCC = 64
# A red zone in front takes as many bytes as the alignment.
MOST_ALIGNMENT_FOR_FRONT = 4096
# Virtual tables, type information and the guards of local statics.
COMPILERS_OWN = ("_ZT", "_ZGV")

DEFINITION = re.compile(
    r"(?P<section>\t\.section\t\.(?:bss|data|rodata)\.(?P<name>[^,\n]+),.*\n)"
    r"(?P<rest>(?:\t\.align (?P<alignment>\d+)\n)?"
    r"\t\.type\t(?P=name), @\w*object\n\t\.size\t(?P=name), (?P<size>\d+)\n)")
COMMON = re.compile(r"\t\.comm\t(?P<name>[^,\n]+),(?P<size>\d+),(?P<alignment>\d+)\n")


def padded(size: int) -> int:
    return size + -size % GRANULE + RED_ZONE


def add_red_zones(code: str, demangle: Callable[[str], str]) -> str:
    file = re.search(r'\t\.file\t(".*")', code)
    added: list[str] = []

    def list_global(name: str, size: int, bytes_before: int) -> None:
        shown = demangle(name) if name.startswith("_Z") else re.sub(r"\.\d+$", "", name)
        added.append(f"""
            .section .rodata; .balign 4
            1: .long 3f, 0, 0
            2: .string "{shown}"
            3: .string {file[1] if file else '"?"'}
            .section .unlisted_globals, "a"; .balign 4
            .long {name}, {size}, {padded(size)}, 2b, 0, 0, 1b, 0, {bytes_before}
        """)

    def pad_definition(match: re.Match[str]) -> str:
        name, size, alignment = match["name"], int(match["size"]), int(match["alignment"] or 1)
        is_shared = match["section"].endswith(",comdat\n") and not name.startswith(COMPILERS_OWN)
        if alignment <= MOST_ALIGNMENT_OF_GCC and not is_shared:
            return match[0]
        bytes_before = RED_ZONE if alignment <= MOST_ALIGNMENT_FOR_FRONT else 0
        added.append(f"{match['section']}\t.skip {padded(size) - size}\n")
        list_global(name, size, bytes_before)
        return f"{match['section']}\t.balign {GRANULE}\n\t.skip {bytes_before}\n{match['rest']}"

    def pad_common(match: re.Match[str]) -> str:
        name, size = match["name"], int(match["size"])
        list_global(name, size, 0)
        return f"\t.comm\t{name},{padded(size)},{max(int(match['alignment']), GRANULE)}\n"

    def pad_compilers_part(part: str) -> str:
        is_users = part.startswith("#APP\n")  # inline assembly
        return part if is_users else COMMON.sub(pad_common, DEFINITION.sub(pad_definition, part))

    parts = re.split(r"(^#APP\n.*?^#NO_APP\n)", code, flags=re.MULTILINE | re.DOTALL)
    return "".join([*map(pad_compilers_part, parts), *added])
