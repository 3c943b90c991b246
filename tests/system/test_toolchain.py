"""What the compiler's defaults must not put into the kernel or the library."""

import re

import pytest

from machine import BUILD, CROSS, KERNEL, execute, succeed

LIBRARY = BUILD / "lib/libcairn.a"
NOT_FOR_A_BARE_486 = re.compile(
    r":\t(cmov|endbr|nop[lw]|[lms]fence|prefetch|popcnt|f[a-z]{2,})|%[xy]?mm\d|%st\b")


def tool(name, *arguments):
    return succeed(CROSS + name, *arguments)


def forbidden_instructions(binary):
    """Those of arch/x86/fpu.c are left out: it asks the CPU what it has."""
    listing = tool("objdump", "--disassemble", "--no-show-raw-insn", binary).output
    listing = re.sub(r"<fpu_\w+>:\n(.+\n)+", "", listing)
    return [line for line in listing.splitlines() if NOT_FOR_A_BARE_486.search(line)]


def library_symbols(kind):
    listing = tool("nm", "--extern-only", kind, LIBRARY)
    return {line.split()[-1] for line in listing.lines if " " in line}


def test_the_kernel_is_static_without_relocations_or_a_build_id():
    assert "EXEC" in tool("readelf", "--file-header", KERNEL).output
    assert "no relocations" in tool("readelf", "--relocs", KERNEL).output
    assert "Build ID" not in tool("readelf", "--notes", KERNEL).output


def test_grub_accepts_the_kernel():
    assert execute("grub-file", "--is-x86-multiboot", KERNEL).status == 0
    assert execute("grub-file", "--is-x86-multiboot2", KERNEL).status == 0


@pytest.mark.parametrize("binary", [KERNEL, LIBRARY], ids=["kernel", "library"])
def test_no_instruction_needs_more_than_a_bare_486(binary):
    assert forbidden_instructions(binary) == []


@pytest.mark.parametrize("instruction", ["cmove %eax,%ebx", "pxor %xmm0,%xmm0", "fld1", "endbr32"])
def test_the_instruction_check_sees(instruction, tmp_path):
    (tmp_path / "code.s").write_text(f"{instruction}\n")
    tool("as", tmp_path / "code.s", "-o", tmp_path / "code.o")
    assert len(forbidden_instructions(tmp_path / "code.o")) == 1


def test_the_library_exports_exactly_what_its_header_declares():
    header = (BUILD / "lib/cairn.h").read_text()
    assert library_symbols("--defined-only") == set(re.findall(r"\b(cairn_\w+)\(", header))


def test_the_library_needs_only_the_four_memory_functions():
    assert library_symbols("--undefined-only") <= {"memcpy", "memmove", "memset", "memcmp"}


def test_the_library_is_not_position_independent():
    assert not re.search("GOT|PLT", tool("readelf", "--relocs", LIBRARY).output)


@pytest.mark.parametrize("language", ["c", "c++"])
def test_the_library_header_stands_alone(language):
    run = tool("gcc", "-ffreestanding", "-fsyntax-only", "-Wall", "-Wextra", "-Wpedantic",
               "-x", language, BUILD / "lib/cairn.h")
    assert run.output == ""
