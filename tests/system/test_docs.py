"""The manual: its code builds and runs, and what it links to and names exists."""

import re

import pytest

from machine import PASSED, ROOT, boot, execute, write_and_build

PAGES = {path.stem: path for path in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]}
FENCE = re.compile(r"^```(\w*)\n(.*?)^```\n", re.MULTILINE | re.DOTALL)

INCLUDES = """
#include <cairn/kernel.h>
#include <cairn/task.h>
#include "arch/x86/spinlock.h"
#include "mm/vm/vm.h"
#define CHECK(condition) kprintf("%s\\n", (condition) ? "it works" : #condition)
"""
# Programs around the fragments of a page, in which @N stands for fragment number N.
SURROUNDINGS = {
    "cxx": "void app_main() { @0 CHECK((char *)numbers > memory && arena.check()); }",
    "heap": """
        static void *my_mmap(size_t pages, uint32_t flags, void *context)
        { return mmap(pages, flags); }
        static void my_mmap_free(void *base, size_t pages, void *context)
        { mmap_free(base, pages); }
        void app_main(void) { @0 CHECK(line && virt_to_phys(ring) == (uintptr_t)ring); }""",
    "pages": """
        static uint64_t bytes;
        static void test_pages(struct phys_range run) { bytes += run.end - run.start; }
        void app_main(void)
        {
            struct frames *frames = vm_lock_frames();
            @0
            size_t pages = frames_free_pages(frames);
            vm_unlock_frames();
            CHECK(bytes == (uint64_t)pages * PAGE_SIZE);
        }""",
    "embedding": """
        #define my_map_pages(pages) mmap(pages, 0)
        #define my_unmap_pages mmap_free
        #define my_disable_interrupts irq_save
        #define my_restore_interrupts irq_restore
        #define my_spin_lock spin_lock
        #define my_spin_unlock spin_unlock
        #define this_cpu() (&cpu)
        static struct spinlock heap_lock;
        static struct { struct cairn_cache *cache; } cpu;
        #define malloc_init array_init
        #define malloc array_malloc
        #define free array_free
        @0
        #undef malloc_init
        #undef malloc
        #undef free
        @1
        @2
        #define malloc cached_malloc
        @3
        #undef malloc
        void app_main(void)
        {
            array_init();
            char *block = array_malloc(10);
            bool plain = block > memory && block < memory + sizeof memory;
            plain = plain && malloc_init() && malloc(10);
            heap = cairn_heap_create(&(struct cairn_config){
                .mmap = map, .mmap_free = unmap, .lock = lock, .unlock = unlock});
            CHECK(plain && malloc_init_cpu() && cached_malloc(10) && cairn_heap_check(heap));
        }""",
}
# Pages whose fragments are parts of the file that they name, or have a test of their own.
EXCERPTS = {"debugging"}
TESTED_ELSEWHERE = {"drivers", "pools"}


def fences(page):
    return FENCE.findall(PAGES[page].read_text())


def code_of(page):
    return [text for language, text in fences(page) if language in ("c", "cpp")]


def run_program(page, text, folder):
    source = folder / ("app.cpp" if "cpp" in dict(fences(page)) else "app.c")
    run = boot("app", kernel=write_and_build(source, text))
    assert run.status == PASSED, run.output
    return run.output


WITH_CODE = {page for page in PAGES if code_of(page)}


@pytest.mark.parametrize("page", sorted(WITH_CODE - {*SURROUNDINGS, *EXCERPTS, *TESTED_ELSEWHERE}))
def test_a_program_prints_the_text_that_follows_it(page, tmp_path):
    blocks = [*fences(page), ("", "")]
    for (language, program), (next_language, shown) in zip(blocks, blocks[1:]):
        if language in ("c", "cpp"):
            assert "app_main" in program and next_language == "text", program
            assert shown in run_program(page, program, tmp_path)


@pytest.mark.parametrize("page", SURROUNDINGS)
def test_fragments_work_in_a_program(page, tmp_path):
    program = INCLUDES + SURROUNDINGS[page]
    for number, fragment in enumerate(code_of(page)):
        assert f"@{number}" in program, fragment
        program = program.replace(f"@{number}", fragment)
    assert "\nit works\n" in run_program(page, program, tmp_path)


def squeeze(code):
    return "".join(re.sub(r"//.*", "", code).split())


@pytest.mark.parametrize("page", EXCERPTS)
def test_an_excerpt_is_part_of_an_example_that_its_page_names(page):
    named = re.findall(r"examples/[\w/]+\.c\w*", PAGES[page].read_text())
    examples = [squeeze((ROOT / name).read_text()) for name in named]
    for excerpt in code_of(page):
        assert any(squeeze(excerpt) in example for example in examples), excerpt


def anchors(path):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", path.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_and_paths_lead_somewhere(page):
    path = PAGES[page]
    text = FENCE.sub("", path.read_text())
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = path.parent / name if name else path
        assert target.exists() and (not anchor or anchor in anchors(target)), (name, anchor)
    folders = "boot|kernel|mm|drivers|lib|include|iso|mk|scripts|tests|bench|examples|docs"
    folders += "|preload|tools|arch|shell|compat|libc"
    for name in re.findall(rf"`((?:{folders})/[a-z0-9_./-]*)`", text):
        assert (ROOT / name).exists(), name


def test_every_make_target_that_is_named_exists():
    known = set(re.findall(r"^([\w-]+):", execute("make", "-pq", "help").output, re.MULTILINE))
    text = "".join(path.read_text() for path in PAGES.values())
    named = set(re.findall(r"(?:^|`|\$ )make ([a-z][a-z0-9_-]*)(?=[ `\n])", text, re.MULTILINE))
    assert "run" in named and named <= known


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\(docs/(\w+)\.md", PAGES["README"].read_text()))
    assert linked == {path.stem for path in ROOT.glob("docs/*.md")}
