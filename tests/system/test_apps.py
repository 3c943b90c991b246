"""The examples, and C++ programs that a self-test cannot be, linked in with `make APP=`."""

import re

import pytest

from machine import CROSS, FAILED, PASSED, ROOT, boot, build_app, succeed, write_and_build

PURE_VIRTUAL = """
#include <cairn/kernel.h>
struct Base {
    Base() { Base *volatile self = this; self->run(); }
    virtual void run() = 0;
};
struct Derived : Base { void run() override {} };
void app_main() { Derived derived; }
"""

RECURSIVE_STATIC = """
#include <cairn/kernel.h>
int depth(int left) { static int value = left ? depth(left - 1) : 0; return value; }
void app_main() { volatile int left = 1; kprintf("%d", depth(left)); }
"""

GLOBALS_AND_STANDARD_NEW = """
#include <cairn/kernel.h>
#if __has_include(<new>)
#include <new>
#endif
struct Loud {
    Loud(int number) : kept(new (std::nothrow) int(number)) { kprintf("global %d\\n", *kept); }
    ~Loud() { delete kept; }
    int *kept;
};
Loud second(2);
Loud first __attribute__((init_priority(200)))(1);
void app_main() { kprintf("main\\n"); }
"""


def run_file(source, folder):
    return boot("app", kernel=build_app(source, folder))


def run_cxx(text, folder):
    return boot("app", kernel=write_and_build(folder / "app.cpp", text))


def test_the_c_example_grows_a_string_and_gets_device_memory(tmp_path):
    run = run_file(ROOT / "examples/hello.c", tmp_path)
    pointer, physical = run.numbers(r"^ring: pointer (\w+), physical (\w+)$")
    assert run.status == PASSED, run.output
    assert {"hello from C", "heap: sound"} <= set(run.lines)
    assert pointer == physical and pointer % 4096 == 0


def test_the_cxx_example_fills_and_empties_its_arena(tmp_path):
    run = run_file(ROOT / "examples/arena.cpp", tmp_path)
    full, empty = re.findall(r"used_blocks=(\d+) free_bytes=(\d+)", run.output)
    assert run.status == PASSED, run.output
    assert int(full[0]) > 50 and full[1] == "0"
    assert empty[0] == "0" and int(empty[1]) > 900


def test_globals_are_constructed_by_priority_and_standard_new_may_be_included(tmp_path):
    run = run_cxx(GLOBALS_AND_STANDARD_NEW, tmp_path)
    assert run.status == PASSED, run.output
    assert run.find(r"^(global \d|main)$") == ["global 1", "global 2", "main"]


@pytest.mark.parametrize("program, message", [
    pytest.param(PURE_VIRTUAL, "pure virtual function called", id="pure-virtual"),
    pytest.param(RECURSIVE_STATIC, "a local static is used during", id="recursive-static"),
])
def test_a_broken_language_rule_is_a_panic_that_names_it(tmp_path, program, message):
    run = run_cxx(program, tmp_path)
    assert f"panic: {message}" in run.output
    assert run.status == FAILED


def test_every_form_of_new_compiles_without_the_standard_headers():
    succeed(f"{CROSS}g++", "-std=gnu++17", "-ffreestanding", "-nostdinc++", "-fsyntax-only",
            "-I.", "-Iinclude", "kernel/cxx/operators.cpp", "tests/kernel/cxx_language.cpp")
