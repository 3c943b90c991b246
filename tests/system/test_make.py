"""The make targets, as a user meets them."""

import os
import pty
import shutil
import subprocess
import termios

import pytest

from machine import (BUILD, KERNEL, ROOT, TIMEOUT_SECONDS, boot, build_app, copy_sources, execute,
                     make, read_to_prompt, succeed, write_and_build)


def write_app(path, body):
    path.write_text(f"#include <cairn/kernel.h>\nvoid app_main(void) {{ {body} }}\n")
    return path


@pytest.fixture
def tree(tmp_path):
    """A copy of the sources and their objects, at a path with a space in it."""
    copy = copy_sources(tmp_path / "a copy")
    for folder in "obj", "debug/obj", "host32", "host64", "threads", "preload":
        shutil.copytree(BUILD / folder, copy / "build" / folder)
    return copy


def rebuilt(tree, *arguments):
    """The names of the files that make reports making."""
    run = succeed("make", *arguments, cwd=tree)
    return set(run.find(r"^  [A-Z]+ .*/(.*)$"))


def test_only_what_a_change_touches_is_rebuilt(tree):
    header, source = tree / "mm/heap/extra.h", tree / "mm/heap/extra.c"
    header.write_text("int extra(void);\n")
    source.write_text('#include "mm/heap/extra.h"\nint extra(void) { return 1; }\n')
    assert "extra.c.o" in rebuilt(tree, "-j2", "kernel", "lib")
    assert rebuilt(tree, "kernel", "lib") == set()

    library = {"cairn.c", "cairn.o", "libcairn.a"}
    header.touch()
    assert rebuilt(tree, "kernel", "lib") == {"extra.c.o", "cairn.elf", *library}

    header.unlink()
    source.unlink()
    assert rebuilt(tree, "kernel", "lib") == {"cairn.elf", *library}

    one_object = "build/obj/mm/phys/bump.c.o"
    assert rebuilt(tree, one_object, "lib", "WARNINGS=-Wall") >= {"bump.c.o", "cairn.o"}


def test_a_broken_allocator_fails_the_selftests_and_make_test(tree):
    source = tree / "mm/heap/alloc.c"
    assert "& MALLOC_FLAGS_CLEAR" in source.read_text()
    source.write_text(source.read_text().replace("& MALLOC_FLAGS_CLEAR", "& 0"))

    run = execute("make", "test", "TESTS=test_selftests_pass and 486", cwd=tree)
    assert run.status != 0 and "not ok " in run.output, run.output
    assert [line for line in run.lines if not line.startswith("make")][-1] == "0 passed, 1 failed"


def test_an_app_may_use_names_that_the_kernel_uses_too(tmp_path):
    kernel = write_and_build(tmp_path / "app.c", """#include <cairn/kernel.h>
        int mmap = 40;
        int panic(void) { return mmap + 2; }
        void app_main(void) { kprintf("own %d\\n", panic() + !kmalloc(50 << 20)); }""")
    assert "own 42" in boot("app", kernel=kernel).lines


def test_changing_or_dropping_the_app_relinks(tmp_path):
    first = write_app(tmp_path / "first.c", 'kprintf("first app");')
    second = write_app(tmp_path / "second.c", 'kprintf("second app");')
    assert b"first app" in build_app(first, tmp_path).read_bytes()
    first.unlink()
    assert b"second app" in build_app(second, tmp_path).read_bytes()
    assert make(tmp_path).status == 0
    assert (tmp_path / "cairn.elf").read_bytes() == KERNEL.read_bytes()


def test_an_app_is_relinked_only_when_it_or_its_header_changes(tmp_path):
    header = tmp_path / "text.h"
    header.write_text('kprintf("old text");\n')
    app = write_app(tmp_path / "app.c", '\n#include "text.h"\n')
    linked_at = build_app(app, tmp_path).stat().st_mtime_ns
    assert build_app(app, tmp_path).stat().st_mtime_ns == linked_at
    header.write_text('kprintf("new text");\n')
    assert b"new text" in build_app(app, tmp_path).read_bytes()


@pytest.mark.parametrize("name", ["my app.c", "app.cpp", "app.cc", "it's $(odd); #1: 5%, (a).c"])
def test_an_app_may_have_any_name_and_warnings(name, tmp_path):
    app = write_app(tmp_path / name, 'int unused; kprintf("app ran\\n");')
    assert "app ran" in boot("app", kernel=build_app(app, tmp_path)).lines


@pytest.mark.parametrize("name, text, complaint", [
    ("absent.c", None, "no such file"),
    ("app.rs", "", "does not end in .c, .cpp, .cc, .asm or .S"),
    ("empty.c", "int unrelated;", "app_main")])
def test_an_unusable_app_is_refused_with_the_cause(name, text, complaint, tmp_path):
    if text is not None:
        (tmp_path / name).write_text(text)
    run = make(tmp_path, f"APP={tmp_path / name}")
    assert run.status != 0 and complaint in run.output, run.output
    assert not (tmp_path / "cairn.elf").exists()


def test_run_without_a_terminal_ends_after_the_selftests(tmp_path):
    run = make(tmp_path, "run")
    assert run.status == 0 and " passed, 0 failed" in run.output, run.output


def test_run_with_an_app_runs_it_in_place_of_the_selftests(tmp_path):
    app = write_app(tmp_path / "app.c", 'kprintf("app ran\\n");')
    run = make(tmp_path, "run", f"APP={app}")
    assert run.status == 0 and "app ran" in run.lines and " passed" not in run.output, run.output


@pytest.mark.parametrize("body, seconds, complaint", [
    ("void *block = kmalloc(8); kfree(block); kfree(block);", TIMEOUT_SECONDS, "a failure"),
    ('static char none[6]; __asm__("lidt %0; ud2" :: "m"(none));', TIMEOUT_SECONDS, "triple fault"),
    ("for (;;) {}", 1, "no power-off")], ids=["bug", "crash", "hang"])
def test_run_fails_when_the_kernel_does(body, seconds, complaint, tmp_path):
    app = write_app(tmp_path / "app.c", body)
    run = make(tmp_path, "run", f"APP={app}", env={"CAIRN_TIMEOUT": str(seconds)})
    assert run.status != 0 and complaint in run.output, run.output


@pytest.mark.parametrize("keys", [b"poweroff\r", b"\x01x"], ids=["poweroff", "ctrl-a-x"])
def test_run_on_a_terminal_leaves_the_shell_and_restores_the_terminal(keys):
    keyboard, terminal = pty.openpty()
    settings = termios.tcgetattr(terminal)
    command = ["timeout", str(TIMEOUT_SECONDS), "scripts/run", str(KERNEL), "help"]
    with subprocess.Popen(command, cwd=ROOT, stdin=terminal, stdout=subprocess.PIPE) as run:
        assert run.stdout and b"Ctrl-A" in run.stdout.readline()
        read_to_prompt(run.stdout)
        os.write(keyboard, keys)
        assert run.wait() == 0
    assert termios.tcgetattr(terminal) == settings
    os.close(keyboard)
    os.close(terminal)


def test_iso_without_the_bios_modules_names_the_package_and_makes_no_image(tmp_path):
    run = make(tmp_path, "iso", env={"GRUB_MODULES": str(tmp_path), "CAIRN_INSTALL": "no"})
    assert run.status != 0 and "grub-pc-bin" in run.output, run.output
    assert not list(tmp_path.glob("*.iso*"))
