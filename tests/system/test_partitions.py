"""The image's partition tables suit firmware that wants a GPT, and one that wants a boot flag."""

import os
import shutil
import uuid

import pytest

from disk import SECTOR, assert_tables_fit, read_gpt, read_sectors, start_kernel
from machine import BANNER, ISO, KERNEL, MIB, Machine, escape_commas, succeed

BASIC_DATA = uuid.UUID("EBD0A0A2-B9E5-4433-87C0-68B6B72699C7")
EFI_SYSTEM = uuid.UUID("C12A7328-F81F-11D2-BA4B-00A0C93EC93B")
ISO_LABEL_SECTOR = 64


def test_the_image_has_a_sound_gpt_and_an_mbr_entry_with_the_boot_flag():
    assert_tables_fit(ISO)


def test_the_partitions_hold_the_files_and_the_uefi_loaders_and_do_not_overlap():
    gpt = read_gpt(ISO)
    files, loaders = gpt.partitions
    assert (files.type, loaders.type) == (BASIC_DATA, EFI_SYSTEM)
    assert files.first_lba in gpt.usable_lbas and loaders.last_lba in gpt.usable_lbas
    assert files.last_lba < loaders.first_lba
    assert read_sectors(ISO, files.first_lba + ISO_LABEL_SECTOR).startswith(b"\1CD001")
    listing = succeed("mdir", "-b", "-i", f"{ISO}@@{loaders.first_lba * SECTOR}", "::/EFI/BOOT")
    assert listing.lines == ["::/EFI/BOOT/BOOTX64.EFI", "::/EFI/BOOT/BOOTIA32.EFI"]


def test_images_that_differ_in_any_file_share_no_guid(tmp_path):
    guids = []
    for text in "one", "two":
        (tmp_path / "module").write_text(text)
        succeed("scripts/mkiso", KERNEL, "iso/grub.cfg", tmp_path / "iso", tmp_path / "module")
        gpt = read_gpt(tmp_path / "iso")
        guids += [gpt.guid, *(partition.guid for partition in gpt.partitions)]
    assert len(set(guids)) == 6 and {guid.version for guid in guids} == {4}


@pytest.fixture
def plain_copy(tmp_path):
    """A larger disk as dd leaves it, with the backup GPT short of its end."""
    shutil.copy(ISO, tmp_path / "disk")
    os.truncate(tmp_path / "disk", 64 * MIB)
    return tmp_path / "disk"


def test_uefi_boots_a_plain_copy_on_a_larger_stick(plain_copy):
    start_kernel(plain_copy, "uefi64")


def test_a_486_boots_a_plain_copy_on_an_ide_disk(plain_copy):
    drive = f"format=raw,if=none,id=disk,snapshot=on,file={escape_commas(plain_copy)}"
    options = ["-drive", drive, "-device", "ide-hd,drive=disk,bootindex=0"]
    # The CD is blank, so only the disk can boot.
    (blank := plain_copy.with_name("blank")).write_bytes(bytes(MIB))
    with Machine(iso=blank, cpu="486", memory="16M", options=options) as machine:
        machine.wait_for("automatically in")
        machine.type("\r")
        machine.wait_for(BANNER)
