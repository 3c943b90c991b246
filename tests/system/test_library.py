"""The two files that another kernel takes, with nothing else of Cairn within reach."""

import re
import shutil

import pytest

from machine import BUILD, CROSS, ROOT, execute, succeed

COMPILERS = {
    "gcc-i386": [f"{CROSS}gcc", "-march=i386"],
    "gcc-x86_64": ["gcc", "-m64", "-mgeneral-regs-only", "-mno-red-zone", "-mcmodel=kernel"],
    "clang-i386": ["clang", "--target=i386-elf", "-march=i386"],
    "clang-i486": ["clang", "--target=i386-elf", "-march=i486"],
    "clang-x86_64": ["clang", "--target=x86_64-elf", "-mgeneral-regs-only", "-mno-red-zone"],
}
# These have no atomic instructions.
SMALL_CPUS = {
    "cortex-m0": ["clang", "--target=thumbv6m-none-eabi", "-mcpu=cortex-m0"],
    "rv32imc": ["clang", "--target=riscv32-unknown-elf", "-march=rv32imc"],
}
STRICT = ["-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror"]
MEMORY_FUNCTIONS = {"memcpy", "memmove", "memset", "memcmp"}
# libgcc's arithmetic, such as __udivdi3 or __ctzsi2. The atomics are in another library.
LIBGCC_NAME = re.compile(r"__[a-z]+[sdt]i[234]|__aeabi_(mem\w+|lmul|u?idiv(mod)?|unwind_cpp_pr0)")
ACCESS_TO_ADDRESS_0 = re.compile(r"^\t[a-z]+\t(0, .*|.*, 0)$", re.MULTILINE)


@pytest.fixture
def folder(tmp_path):
    for name in "cairn.c", "cairn.h":
        shutil.copy(BUILD / "lib" / name, tmp_path)
    return tmp_path


def compile_freestanding(folder, compiler, *arguments):
    """Returns what the compiler printed. It sees no headers but its own."""
    headers = execute(*compiler, "-print-file-name=include").output.strip()
    run = succeed(*compiler, *STRICT, "-ffreestanding", "-fno-pic", "-fno-stack-protector",
                  "-nostdinc", "-isystem", headers, *arguments, cwd=folder)
    return run.output


def symbols(path, *options):
    run = succeed("nm", "--format=just-symbols", *options, path)
    return set(run.lines)


def assert_is_self_contained(path):
    declared = set(re.findall(r"\b(cairn_\w+)\(", (BUILD / "lib/cairn.h").read_text()))
    assert symbols(path, "--extern-only", "--defined-only") == declared
    needed = symbols(path, "--undefined-only")
    assert {name for name in needed if not LIBGCC_NAME.fullmatch(name)} <= MEMORY_FUNCTIONS


@pytest.mark.parametrize("level", ["-O0", "-O2", "-Os"])
@pytest.mark.parametrize("compiler", COMPILERS)
def test_the_source_compiles_cleanly_and_is_self_contained(folder, compiler, level):
    assert not compile_freestanding(folder, COMPILERS[compiler], "-std=c11", level, "-c", "cairn.c")
    assert_is_self_contained(folder / "cairn.o")


@pytest.mark.parametrize("level", ["-O0", "-O2", "-Os"])
@pytest.mark.parametrize("cpu", SMALL_CPUS)
def test_the_source_needs_no_atomic_instructions(folder, cpu, level):
    assert not compile_freestanding(folder, SMALL_CPUS[cpu], "-std=c11", level, "-c", "cairn.c")
    assert_is_self_contained(folder / "cairn.o")


def test_the_archive_is_self_contained():
    assert_is_self_contained(BUILD / "lib/libcairn.a")


@pytest.mark.parametrize("compiler", COMPILERS)
def test_cxx_can_include_the_header_and_gets_the_c_names(folder, compiler):
    (folder / "user.cpp").write_text(
        '#include "cairn.h"\nvoid *get(cairn_heap *heap) { return cairn_alloc(heap, 1); }\n')
    assert not compile_freestanding(folder, COMPILERS[compiler], "-std=c++11", "-c", "user.cpp")
    assert "cairn_alloc" in symbols(folder / "user.o", "--undefined-only")


def test_gccs_vectoriser_adds_no_load_from_address_0(folder):
    """Without vector registers, GCC 12 can join two byte stores by way of such a load."""
    def accesses(source):
        return ACCESS_TO_ADDRESS_0.findall(compile_freestanding(
            folder, [f"{CROSS}gcc"], "-O2", "-march=i486", "-S", source, "-o", "-"))

    (folder / "null.c").write_text("short load(void) { return *(volatile short *)0; }\n")
    assert accesses("null.c")
    assert not accesses("cairn.c")


def test_a_foreign_kernel_boots_and_gets_malloc(folder):
    example = shutil.copytree(ROOT / "examples/foreign_kernel", folder / "example",
                              ignore=shutil.ignore_patterns("*.o", "*.elf"))
    run = execute("make", "run", "CAIRN=..", cwd=example)
    assert run.status == 0 and "malloc works" in run.lines, run.output
    assert "warning" not in run.output
