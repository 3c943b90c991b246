"""The lint holds the tree to its layers, and the build to the properties of its sources."""

import shutil

import pytest

from machine import BUILD, copy_sources, execute, succeed


@pytest.fixture
def tree(tmp_path):
    return copy_sources(tmp_path / "tree")


def append(path, text):
    with path.open("a") as file:
        file.write(f"{text}\n")


def failure(tree, *goal):
    run = execute("make", *goal, cwd=tree)
    assert run.status != 0, run.output
    return run.output


def test_an_include_of_a_lower_layer_passes(tree):
    append(tree / "shell/help.c", '#include "mm/vm/vm.h"')
    succeed("make", "lint-layers", cwd=tree)


@pytest.mark.parametrize("source, line, header", [
    ("mm/vm/vm.c", '#include "kernel/sched/task.h"', "kernel/sched/task.h"),
    ("lib/bits.h", "#  include <arch/x86/page.h>", "arch/x86/page.h"),
    ("mm/phys/bump.c", '#include "../vm/vm.h"', "mm/vm/vm.h"),
    ("kernel/cxx/managers.cpp", '#include "kernel/pools/pools.h"', "kernel/pools/pools.h"),
    ("drivers/platform/acpi/acpi.c", '#include "drivers/pci/pci.h"', "drivers/pci/pci.h"),
    ("boot/entry.asm", '%include "arch/x86/stubs.asm"', "arch/x86/stubs.asm"),
    ("include/cairn/task.h", '#include "lib/bits.h"', "lib/bits.h"),
    ("boot/headers.inc", '%INCLUDE "arch/x86/stubs.asm"', "arch/x86/stubs.asm"),
    ("lib/table.def", '/* why */ #include "shell/shell.h"', "shell/shell.h"),
    ("lib/bits.h", "#include HEADER", "a file that it does not name"),
    ("shell/help.c", '#include "compat/lib/lock.h"', "compat/lib/lock.h"),
])
def test_the_lint_fails_on_an_include_that_goes_up(tree, source, line, header):
    append(tree / source, line)
    number = len((tree / source).read_text().splitlines())
    assert f"{source}:{number}: includes {header}" in failure(tree, "lint")


def test_the_lint_fails_on_a_loose_file(tree):
    append(tree / "kernel/loose.c", "int loose;")
    assert "kernel/loose.c: lies in no layer" in failure(tree, "lint")


def test_the_order_is_that_of_the_manual(tree):
    manual = tree / "docs/architecture.md"
    text = manual.read_text().replace("| `mm/phys/` |", "| @ |")
    manual.write_text(text.replace("| `mm/vm/` |", "| `mm/vm/`, `mm/phys/` |"))
    assert "but mm/phys/ is above mm/vm/" in failure(tree, "lint")


def test_the_lint_fails_on_a_call_that_goes_up_through_a_public_header(tree):
    for folder in "obj", "debug/obj":
        shutil.copytree(BUILD / folder, tree / "build" / folder)
    append(tree / "mm/vm/vm.c", "void *upward(void);\nvoid *upward(void) { return kmalloc(1); }")
    assert "mm/vm/vm.c: uses kmalloc from kernel/kmalloc/" in failure(tree, "-j2", "lint-calls")


@pytest.mark.parametrize("source, name", [
    ("shell/commands/app.c", "HIDDEN_FROM_BACKTRACES"),
    ("shell/commands/held.c", "LEAK_ROOTS"),
    ("kernel/sched/private_heap.c", "UNINSTRUMENTED"),
])
def test_a_move_that_would_lose_a_property_fails_the_build(tree, source, name):
    (tree / source).rename(tree / "shell/moved.c")
    assert f"{name} lists {source}, which matches no source" in failure(tree)
