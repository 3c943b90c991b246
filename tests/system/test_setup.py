"""scripts/setup, on a stand-in for a fresh machine. Nothing is really installed."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from machine import execute

BASE_SYSTEM = ["cat", "chmod", "cp", "env", "flock", "getconf", "grep", "make", "mkdir"]
RUN_PACKAGES = "gcc-i686-linux-gnu g++-i686-linux-gnu nasm python3 fonts-spleen qemu-system-x86"
INSTALL = "apt-get install --yes --no-install-recommends"

APT_GET = """
echo "apt-get $*" >>"$PATH/log"
for package; do
    case $package in
    gcc-i686* | g++-i686*) tool=i686-linux-gnu-${package%%-*} ;;
    qemu-system-x86) tool=qemu-system-i386 ;;
    nasm | python3) tool=$package ;;
    fonts-spleen) tool=font ;;
    newlib-source) tool=newlib-1.0.tar.xz ;;
    xz-utils) tool=xz ;;
    *) continue ;;
    esac
    cp "$PATH/id" "$PATH/$tool"
done
"""


class FreshMachine:
    """A PATH of one folder, which holds the base system and stand-ins that keep a log."""

    def __init__(self, folder):
        self.folder = folder
        for name in BASE_SYSTEM:
            (folder / name).symlink_to(shutil.which(name))
        (folder / "log").touch()
        (folder / "os-release").write_text("ID=debian\n")
        self.provide("id", "echo 0")
        self.provide("apt-get", APT_GET)

    def provide(self, name, script=""):
        (self.folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (self.folder / name).chmod(0o755)

    def run(self, *command, **variables):
        return execute(*command, env={
            "PATH": str(self.folder), "OS_RELEASE": str(self.folder / "os-release"),
            "GRUB_MODULES": str(self.folder), "PYTHON": "python3", "CROSS": "i686-linux-gnu-",
            "FONT": str(self.folder / "font"), "NEWLIB": str(self.folder / "newlib-*.tar.xz"),
            "CAIRN_INSTALL": "yes", **variables})

    def setup(self, group, **variables):
        return self.run("scripts/setup", group, **variables)

    @property
    def log(self):
        return (self.folder / "log").read_text().splitlines()


@pytest.fixture
def fresh(tmp_path):
    return FreshMachine(tmp_path)


@pytest.mark.parametrize("release", ["ID=debian", "ID=ubuntu", 'ID=pop\nID_LIKE="ubuntu debian"'])
def test_missing_packages_are_announced_and_installed_after_an_update(fresh, release):
    (fresh.folder / "os-release").write_text(release)
    run = fresh.setup("run")
    assert run.status == 0 and f"{INSTALL} {RUN_PACKAGES}" in run.output
    assert fresh.log == ["apt-get update", f"{INSTALL} {RUN_PACKAGES}"]


def test_only_what_is_missing_is_installed_and_only_once(fresh):
    fresh.provide("i686-linux-gnu-gcc")
    fresh.provide("i686-linux-gnu-g++")
    fresh.provide("font")
    fresh.provide("python3")
    assert fresh.setup("kernel").status == 0
    again = fresh.setup("kernel")
    assert (again.status, again.output) == (0, "")
    assert fresh.log == ["apt-get update", f"{INSTALL} nasm"]


def test_newlib_is_installed_only_on_need(fresh):
    assert "newlib-source" not in fresh.setup("run", CAIRN_INSTALL="no").output
    assert [fresh.setup("newlib").status for _ in range(2)] == [0, 0]
    assert fresh.log == ["apt-get update", f"{INSTALL} newlib-source xz-utils"]


def test_copies_that_run_at_once_install_once(fresh):
    with ThreadPoolExecutor() as pool:
        assert [run.status for run in pool.map(fresh.setup, ["run"] * 4)] == [0] * 4
    assert len(fresh.log) == 2


def test_a_user_other_than_root_goes_through_sudo(fresh):
    fresh.provide("id", "echo 1000")
    fresh.provide("sudo", 'echo sudo >>"$PATH/log"; exec "$@"')
    assert fresh.setup("run").status == 0
    assert fresh.log == ["sudo", "apt-get update", "sudo", f"{INSTALL} {RUN_PACKAGES}"]


def test_without_root_or_sudo_the_command_is_shown(fresh):
    fresh.provide("id", "echo 1000")
    run = fresh.setup("run")
    assert run.status != 0 and f"{INSTALL} {RUN_PACKAGES}" in run.output
    assert fresh.log == []


def test_other_systems_get_the_names_of_the_packages(fresh):
    (fresh.folder / "os-release").write_text("ID=fedora\n")
    run = fresh.setup("run")
    assert run.status != 0 and RUN_PACKAGES in run.output
    assert fresh.log == []


@pytest.mark.parametrize("status, complaint", [(100, "could not install"), (0, "still missing")])
def test_an_installation_that_does_not_work_is_an_error(fresh, status, complaint):
    fresh.provide("apt-get", f"exit {status}")
    run = fresh.setup("run")
    assert run.status != 0 and complaint in run.lines[-1] and RUN_PACKAGES in run.lines[-1]


def test_another_toolchain_is_asked_for_but_not_installed(fresh):
    run = fresh.setup("kernel", CROSS="i686-elf-")
    assert run.status != 0 and "i686-elf-gcc is not on the PATH" in run.output
    assert fresh.log == []


@pytest.mark.parametrize("goal, package", [
    ("lib", "gcc-i686-linux-gnu"), ("kernel", "nasm"), ("run", "qemu-system-x86"),
    ("iso", "xorriso"), ("test", "python3-pytest-xdist"), ("lint", "clang-tidy"),
    ("format", "clang-format")])
def test_with_installing_off_each_goal_stops_at_one_list_of_packages(fresh, goal, package):
    run = fresh.run("make", "-j8", goal, f"BUILD={fresh.folder}/build", CAIRN_INSTALL="no")
    [complaint] = [line for line in run.lines if not line.startswith("make")]
    assert run.status != 0 and package in complaint.split()
    assert fresh.log == []
