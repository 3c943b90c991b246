"""The source package and the installation, as a user meets them."""

import os
import re
import shlex
import shutil
import tarfile

import pytest

from machine import BANNER, BUILD, BUILD_NAME, ROOT, SUMMARY, VERSION, execute, succeed

NAME = f"cairn-{VERSION}"
PRODUCTS = ["cairn.elf", "debug/cairn.elf", "cairn.iso", "lib/libcairn.a", "lib/cairn.c",
            "preload/libcairn-malloc32.so", "preload/libcairn-malloc64.so"]
LEFTOVERS = ["notes.txt", "kernel/init/main.c.orig", "mm/frames.o", "scripts/run~", "build/stale.c",
             "examples/foreign_kernel/build/cairn.c", "tests/system/__pycache__/machine.pyc"]
# Only a record of the project's files tells these from its own.
LOOKALIKES = ["docs/private.md", "examples/mine.c"]
ODD_NAME = """it's "odd" #1; $HOME ${x} `id` 5% \\ é"""

PROGRAM = """
#include <cairn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *map(size_t pages, uint32_t flags, void *context)
{
    size_t size = pages * CAIRN_PAGE_SIZE;
    return memset(aligned_alloc(CAIRN_PAGE_SIZE, size), 0, size);
}

static void unmap(void *base, size_t pages, void *context) { free(base); }

int main(void)
{
    struct cairn_heap *heap =
        cairn_heap_create(&(struct cairn_config){.mmap = map, .mmap_free = unmap});
    puts(strcpy(cairn_alloc(heap, sizeof(CAIRN_VERSION)), CAIRN_VERSION));
    return !cairn_heap_check(heap);
}
"""


def files_in(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir()}


def litter(tree, names):
    for name in names:
        (tree / name).parent.mkdir(parents=True, exist_ok=True)
        (tree / name).write_text("stray\n")


def pack(tree, build="build"):
    succeed("make", "dist", f"BUILD={build}", cwd=tree)
    return tree / build / f"{NAME}.tar.gz"


def unpack(package, folder):
    folder.mkdir()
    succeed("tar", "-xf", package, "-C", folder)
    assert os.listdir(folder) == [NAME]
    return folder / NAME


def make_here(*arguments):
    """Uses the build that the other tests use."""
    return execute("make", f"BUILD={BUILD_NAME}", *arguments)


def pkg_config(prefix, *options):
    settings = {"PKG_CONFIG_PATH": str(prefix / "lib/pkgconfig")}
    return succeed("pkg-config", *options, "cairn", env=settings).output


@pytest.fixture
def package(tmp_path):
    return pack(ROOT, tmp_path / "first")


def test_the_package_packs_itself_again_whatever_lies_in_its_tree(package, tmp_path):
    tree = unpack(package, tmp_path / "a folder")
    with tarfile.open(package) as archive:
        assert {(entry.uid, entry.gid, entry.mode) for entry in archive} == {
            (0, 0, 0o644), (0, 0, 0o755)}
    for name in files_in(tree):
        (tree / name).chmod((tree / name).stat().st_mode & 0o700)
        (tree / name).touch()
    litter(tree, LEFTOVERS + LOOKALIKES)
    again = pack(tree)
    assert again.read_bytes() == package.read_bytes()
    made_at = again.stat().st_mtime_ns
    assert pack(tree).stat().st_mtime_ns == made_at

    (tree / "linker.ld").unlink()
    run = execute("make", "dist", cwd=tree)
    assert run.status != 0 and "linker.ld" in run.output, run.output
    assert again.read_bytes() == package.read_bytes()


def test_a_bare_copy_of_the_tree_gives_the_same_package(package, tmp_path):
    tree = unpack(package, tmp_path / "a folder")
    (tree / "MANIFEST").unlink()
    litter(tree, LEFTOVERS)
    assert pack(tree).read_bytes() == package.read_bytes()


@pytest.mark.skipif(not shutil.which("git"), reason="there is no git")
def test_a_clone_gives_the_same_package(package, tmp_path):
    origin, clone = unpack(package, tmp_path / "a folder"), tmp_path / "a clone"
    (origin / "MANIFEST").unlink()
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in ["init"], ["add", "."], ["commit", "-m", "All"], [
            "clone", origin.as_uri(), clone]:
        succeed(*git, *command, cwd=origin, env={"GIT_CONFIG_GLOBAL": os.devnull})
    litter(clone, LEFTOVERS + LOOKALIKES)
    assert pack(clone).read_bytes() == package.read_bytes()


def test_the_header_alone_sets_the_version(package, tmp_path):
    tree = unpack(package, tmp_path / "a folder")
    header = tree / "include/cairn/cairn.h"
    header.write_text(header.read_text().replace(VERSION, "9.8.7"))
    succeed("make", "dist", cwd=tree)
    assert os.listdir(tree / "build") == ["cairn-9.8.7.tar.gz"]


def rebuilt(tree, *arguments):
    """The files that make reports making, in a build that differs from the tests' in every way."""
    run = succeed("sh", "-c", 'umask 077; exec make -j8 BUILD=out/side "$@"', "sh", *arguments,
                  cwd=tree, env={"TZ": "XYZ-13"})
    return run.find(r"^  [A-Z]+ +out/side/(.*)$")


def check_the_build(tree, prefix):
    made = rebuilt(tree, "preload", "iso", "lib", "kernel", "install", f"PREFIX={prefix}")
    assert len(made) == len(set(made))
    for name in PRODUCTS:
        assert (tree / "out/side" / name).read_bytes() == (BUILD / name).read_bytes(), name
    assert rebuilt(tree, "all", "preload") == rebuilt(tree, "DEBUG=1") == []

    (tree / "drivers/platform/rtc.h").touch()
    users = [str(path.relative_to(tree)) for path in tree.glob("[dk]*/**/*.c")
             if '"drivers/platform/rtc.h"' in path.read_text()]
    assert set(rebuilt(tree, "all", "preload")) == {
        *(f"{kind}obj/{name}.o" for kind in ("", "debug/") for name in users),
        "cairn.elf", "debug/cairn.elf", "iso/cairn-debug.elf", "cairn.iso"}


def check_the_commands(prefix, desk):
    for name in "cairn-run", "cairn-flash":
        (desk / name).symlink_to(os.path.relpath(prefix / "bin" / name, desk))
    run = succeed("./cairn-run", cwd=desk)
    passed, failed = run.numbers(SUMMARY)
    assert BANNER in run.output and passed > 0 and failed == 0, run.output

    (desk / "lsblk").write_text("#!/bin/sh\n")  # lists no drives
    (desk / "lsblk").chmod(0o755)
    succeed("cairn-flash", "stick.img", cwd=desk, env={"PATH": f"{desk}:{os.environ['PATH']}"})
    assert (desk / "stick.img").read_bytes() == (BUILD / "cairn.iso").read_bytes()


def check_the_library(prefix, desk):
    (desk / "program.c").write_text(PROGRAM)
    flags = shlex.split(pkg_config(prefix, "--cflags", "--libs"))
    assert not succeed("i686-linux-gnu-gcc", "program.c", *flags, cwd=desk).output
    assert succeed("scripts/run-i386", desk / "a.out").lines == [VERSION]
    assert pkg_config(prefix, "--modversion") == f"{VERSION}\n"

    [source] = shlex.split(pkg_config(prefix, "--variable=source"))
    succeed("gcc", "program.c", source, *shlex.split(pkg_config(prefix, "--cflags")), cwd=desk)
    assert succeed(desk / "a.out").lines == [VERSION]


# One test, since all of it rests on one full build.
def test_the_package_builds_the_same_bytes_and_its_installation_outlives_it(package, tmp_path):
    tree, prefix = unpack(package, tmp_path / "a folder"), tmp_path / "a prefix"
    check_the_build(tree, prefix)
    shutil.rmtree(tree)
    assert {path.stat().st_mode & 0o777 for path in prefix.rglob("*")} == {0o644, 0o755}
    check_the_commands(prefix, tmp_path)
    check_the_library(prefix, tmp_path)


def test_a_staged_installation_names_only_its_prefix_and_is_removed_again(tmp_path):
    stage, prefix = tmp_path / ODD_NAME, tmp_path / "it's a \"prefix\" #1"
    staged = stage / prefix.relative_to("/")
    paths = f"DESTDIR={os.path.relpath(stage, ROOT)}", f"PREFIX={os.path.relpath(prefix, ROOT)}/"
    run = make_here("install", *paths)
    assert run.status == 0 and not prefix.exists(), run.output

    manual = ["LICENSE", "font-licence.txt", "grub-licence.txt", "README.md", "docs/heap.md"]
    assert files_in(staged) >= {f"share/doc/cairn/{name}" for name in manual}
    for name, built in ("cairn.elf", "cairn.elf"), ("cairn-debug.elf", "debug/cairn.elf"):
        assert (staged / "share/cairn" / name).read_bytes() == (BUILD / built).read_bytes()
    assert shlex.split(pkg_config(staged, "--cflags")) == [f"-I{prefix}/include"]

    others = {"bin/other", "share/cairn/mine.elf"}
    litter(staged, others)
    for _ in range(2):
        assert make_here("uninstall", *paths).status == 0
    assert files_in(staged) == others and not (staged / "share/doc/cairn").exists()


@pytest.mark.parametrize("prefix, complaint", [
    ("", "PREFIX is empty"), ("/two\nlines", "line break"), ("/file/below", "is not installed")])
def test_an_unusable_prefix_is_refused_with_the_cause(prefix, complaint, tmp_path):
    (tmp_path / "file").touch()
    run = make_here("install", f"DESTDIR={tmp_path}", f"PREFIX={prefix}")
    assert run.status != 0 and complaint in run.output, run.output
    assert os.listdir(tmp_path) == ["file"]


def test_clean_beside_another_goal_comes_in_its_turn(tmp_path):
    litter(tmp_path, ["out/stale"])
    succeed("make", "-j8", f"BUILD={tmp_path}/out", "lib", "clean", "dist")
    assert os.listdir(tmp_path / "out") == [f"{NAME}.tar.gz"]


def test_help_names_every_target_within_80_columns():
    listing = succeed("make", "help")
    rules = succeed("make", "-p", "help").output
    phony = re.search(r"^\.PHONY: (.*)", rules, re.MULTILINE)
    assert phony
    internal = r"FORCE|kernel|help|(tools|lint|test|test32)-.*|tidy/.*"
    targets = {name for name in phony[1].split() if not re.fullmatch(internal, name)}
    assert targets <= set(listing.find(r"^make ([\w-]+)"))
    assert max(map(len, listing.lines)) <= 80
