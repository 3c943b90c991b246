"""Programs that were written for version 0.1.0 build and run unchanged, on both kernels."""

import re
import tarfile

import pytest

from machine import (BUG_KIND, BUILD, CROSS, PASSED, PROMPT, ROOT, Machine, boot, build_app,
                     build_debug_app, succeed, write_and_build)
from test_bugs import SEEN_BY_BOTH, join_programs

RELEASED = ROOT / "tests/data/released"
COMPAT_HEADERS = sorted(path.relative_to(ROOT / "compat") for path in ROOT.glob("compat/**/*.h"))
EVERY_HEADER = "".join(f'#include "{header}"\n' for header in [*COMPAT_HEADERS, "mm/vm/vm.h"])
on_both_kernels = pytest.mark.parametrize("build", [build_app, build_debug_app],
                                          ids=["normal", "debug"])

# Glue for a driver from another kernel, with names that Cairn has taken for itself since.
OWN_NAMES = EVERY_HEADER + r"""
#define ASSERT(condition) kprintf("%s\n", (condition) ? "holds" : #condition)
struct spinlock { struct lock lock; };
static void spinlock_init(struct spinlock *own) { *own = (struct spinlock){0}; }
static void spin_lock(struct spinlock *own) { lock_acquire(&own->lock); }
static void spin_unlock(struct spinlock *own) { lock_release(&own->lock); }
static uint32_t irq_save(void) { return lock_interrupts(); }
static void irq_restore(uint32_t eflags) { lock_restore_interrupts(eflags); }
void irq_set_handler(int line) { interrupts_set_handler(line, NULL); }
void *kmap(const void *page) { return window_open(virt_to_phys(page)); }

static void nesting_handler(void) { x86_enable_interrupts(); }

int kernel_main(void)
{
    tick_set_handler(100, nesting_handler);
    task_sleep(50);
    tick_clear_handler();

    struct spinlock own;
    spinlock_init(&own);
    lock_probe_stack();
    spin_lock(&own);
    ASSERT(lock_is_mine(&own.lock) && !(x86_read_eflags() & EFLAGS_INTERRUPTS));
    spin_unlock(&own);
    irq_restore(irq_save());
    irq_set_handler(5);

    char *page = mmap(1, MALLOC_FLAGS_VIRTUAL), byte = 1;
    *page = 7;
    char *again = kmap(page);
    ASSERT(again == (char *)VM_WINDOW && *again == 7);
    window_close();
    window_clear(virt_to_phys(page));
    ASSERT(window_read(&byte, virt_to_phys(page), 1) && byte == 0);

    struct cairn_stats before, after;
    cairn_heap_stats(kheap(), &before);
    kfree(kmalloc(5000));
    cairn_heap_stats(kheap(), &after);
    ASSERT(after.used_blocks == before.used_blocks);
    console_print_lines("", 0);
    run_power_off();
}

void app_main(void) { kernel_main(); run_reboot(); }
"""

DMA_BY_A_COPIED_DRIVER = r"""
#include "drivers/edu.c"
void app_main(void)
{
    struct edu edu;
    char *there = edu_alloc_buffer(6), *back = edu_alloc_buffer(6);
    memcpy(there, "moved", 6);
    if (!edu_open(&edu) && !edu_write(&edu, there, 6) && !edu_read(&edu, back, 6))
        kprintf("%s\n", back);
}
"""


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """A folder with the examples as they were released, and the driver that users were to copy."""
    folder = tmp_path_factory.mktemp("0.1.0")
    with tarfile.open(RELEASED / "examples-0.1.0.tar.gz") as archive:
        archive.extractall(folder)
    return folder


@on_both_kernels
def test_a_program_that_uses_the_inner_headers(build, tmp_path):
    run = boot("app; greet", kernel=build(RELEASED / "released.c", tmp_path))
    assert run.lines[-2:] == ["released: 7 of 7", "hello"] and run.status == PASSED, run.output


@on_both_kernels
def test_a_program_keeps_its_own_names_beside_every_inner_header(build, tmp_path):
    run = boot("app", kernel=write_and_build(tmp_path / "glue.c", OWN_NAMES, build))
    assert run.lines[-5:] == ["holds"] * 4 + [""] and run.status == PASSED, run.output


@pytest.mark.parametrize("header", ["lib/lock.h", "kernel/bug.h", "kernel/task/task.h"])
def test_the_inner_headers_that_served_cxx_still_do(header):
    succeed(f"{CROSS}g++", "-ffreestanding", "-fsyntax-only", "-Icompat", "-I.", "-Iinclude",
            "-xc++", f"compat/{header}")


@on_both_kernels
def test_a_copy_of_the_example_driver(build, release, tmp_path):
    program = DMA_BY_A_COPIED_DRIVER.replace("drivers/edu.c", str(release / "drivers/edu.c"))
    kernel = write_and_build(tmp_path / "driver.c", program, build)
    run = boot("app", kernel=kernel, options=["-device", "edu"])
    assert "moved" in run.lines and run.status == PASSED, run.output


@on_both_kernels
@pytest.mark.parametrize("example, line", [
    ("hello.c", "heap: sound"),
    ("arena.cpp", "manager: used_bytes=0 used_blocks=0"),
    ("task_heap.c", "join: done"),
])
def test_an_example(build, release, example, line, tmp_path):
    run = boot("app", kernel=build(release / "examples" / example, tmp_path))
    assert f"\n{line}" in run.output and run.status == PASSED, run.output


@on_both_kernels
@pytest.mark.parametrize("suffix", [".c", ".cpp"])
def test_the_examples_of_bugs_get_their_reports(build, release, suffix, tmp_path):
    # A damaged heap is no place for a further program.
    paths = sorted(release.glob(f"examples/bugs/*{suffix}"),
                   key=lambda path: (path.name == "heap_corruption.c", path.name))
    kernel = build(join_programs(paths, tmp_path / f"all{suffix}"), tmp_path)
    with Machine("tasks", kernel=kernel) as machine:
        machine.wait_for(PROMPT)
        for path in paths:
            kinds = re.findall(BUG_KIND, machine.ask("app"), re.MULTILINE)
            marked = set(re.findall(r"BUG: (\S+)", path.read_text())) - {"memory-leak"}
            if build is build_debug_app or path.name in SEEN_BY_BOTH:
                assert set(kinds) == marked, (path.name, machine.output)


def test_the_foreign_kernel_compiles_with_the_present_library(release):
    for source in release.glob("examples/foreign_kernel/*.c"):
        succeed(f"{CROSS}gcc", "-ffreestanding", "-Wall", "-Werror", "-fsyntax-only",
                "-I", BUILD / "lib", source)
