"""scripts/mkiso links what the installed GRUB has, in a form that suits firmware with NX."""

import os
import re
import shutil
from pathlib import Path

import pytest

from disk import SECTOR, read_gpt
from machine import ISO, KERNEL, execute, succeed

GRUB = Path(os.environ.get("GRUB_MODULES", "/usr/lib/grub")).resolve()
LOADERS = {"x86_64-efi": "BOOTX64.EFI", "i386-efi": "BOOTIA32.EFI"}
ELF_HEADER = rb"\x7fELF[\x01\x02]\x01\x01"


def linked_modules(image, platform, folder):
    """The flags of the code section of each module in a UEFI loader, by the module's name."""
    _, partition = read_gpt(image).partitions
    succeed("mcopy", "-n", "-i", f"{image}@@{partition.first_lba * SECTOR}",
            f"::/EFI/BOOT/{LOADERS[platform]}", folder / "loader")
    loader = (folder / "loader").read_bytes()
    files = []
    for header in re.finditer(ELF_HEADER, loader):
        files.append(folder / f"module-{header.start()}")
        files[-1].write_bytes(loader[header.start():])
    listing = succeed("readelf", "--wide", "--sections", "--string-dump=.modname", *files).output
    return {name: flags for flags, name in re.findall(
        r"(?s)\] \.text +PROGBITS(?: +\w+){4} +(\w+).*?'\.modname':\s+\[ +0\] +(\w+)", listing)}


def grub_without(folder, *paths):
    """Returns the setting for a copy of GRUB's modules that lacks these files."""
    for platform in "i386-pc", *LOADERS:
        shutil.copytree(GRUB / platform, folder / platform, copy_function=os.symlink)
    for path in paths:
        (folder / path).unlink(missing_ok=True)
    return {"GRUB_MODULES": str(folder), "CAIRN_INSTALL": "no"}


@pytest.mark.parametrize("platform", LOADERS)
def test_only_the_relocator_may_write_to_its_code(platform, tmp_path):
    modules = linked_modules(ISO, platform, tmp_path)
    assert modules.pop("relocator") == "WAX"
    assert set(modules.values()) == {"AX"}
    assert ("efi_uga" in modules) == (GRUB / platform / "efi_uga.mod").exists()


def test_grub_may_lack_what_the_image_does_not_need_and_is_left_unchanged(tmp_path):
    grub = tmp_path / "grub"
    settings = grub_without(grub, "x86_64-efi/efi_uga.mod", "i386-efi/efi_uga.mod",
                            "i386-pc/multiboot.mod", relocator := "i386-efi/relocator.mod")
    shutil.copy(GRUB / relocator, grub / relocator)
    succeed("scripts/setup", "iso", env=settings)
    succeed("scripts/mkiso", KERNEL, "iso/grub.cfg", tmp_path / "cairn.iso", env=settings)
    assert (grub / relocator).read_bytes() == (GRUB / relocator).read_bytes()
    for platform in LOADERS:
        assert linked_modules(tmp_path / "cairn.iso", platform, tmp_path).keys() == (
            linked_modules(ISO, platform, tmp_path).keys() - {"efi_uga"})


@pytest.mark.parametrize("platform, module", [
    ("i386-pc", "biosdisk.mod"), ("x86_64-efi", "relocator.mod"), ("i386-efi", "efi_gop.mod")])
def test_a_missing_module_that_is_needed_is_named_and_leaves_no_image(platform, module, tmp_path):
    run = execute("scripts/mkiso", KERNEL, "iso/grub.cfg", tmp_path / "cairn.iso",
                  env=grub_without(tmp_path / "grub", f"{platform}/{module}"))
    assert run.status != 0 and run.lines == [
        f"mkiso: the image needs GRUB's {module}, which is not in {tmp_path}/grub/{platform}; "
        "reinstall GRUB"]
    assert not list(tmp_path.glob("*.iso*"))
