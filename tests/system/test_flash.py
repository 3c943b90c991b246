"""scripts/flash, on image files and a stand-in for lsblk whose drives are files too."""

import json
import os
import random
import runpy
import shutil
import subprocess
import sys

import pytest

from disk import GPT_SIGNATURE, SECTOR, assert_tables_fit, read_gpt, read_mbr, start_kernel
from machine import BUILD_NAME, GIB, ISO, MIB, ROOT, Run, execute

FLASH = ROOT / "scripts/flash"
IMAGE = random.Random(1).randbytes(2_500_000)
OLD = b"old data" * 400_000
FIRST_MBR_TYPE, THIRD_MBR_TYPE = 450, 482


class Desk:
    """A folder with an image, and drives that only the stand-in lsblk knows of."""

    def __init__(self, folder):
        self.folder = folder
        self.nodes = []
        self.image = folder / "cairn.iso"
        self.image.write_bytes(IMAGE)
        (folder / "lsblk").write_text('#!/bin/sh\ncat "${0%/*}/listing"\n')
        (folder / "lsblk").chmod(0o755)
        self.env = {"PATH": f"{folder}:{os.environ['PATH']}"}
        self.publish()

    def node(self, name, **fields):
        (self.folder / name).write_bytes(OLD)
        return {"name": str(self.folder / name), "type": "disk", "vendor": "Acme    ",
                "model": "Stick", "serial": "1", "size": 16_000_000_000, "rm": True, "ro": False,
                "log-sec": 512, "phy-sec": 4096, "tran": "usb", "subsystems": "block:scsi:usb:pci",
                "mountpoints": [None], **fields}

    def plug(self, name, **fields):
        self.nodes.append(self.node(name, **fields))
        self.publish()
        return self.folder / name

    def publish(self):
        (self.folder / "listing").write_text(json.dumps({"blockdevices": self.nodes}))

    def start(self, *arguments):
        return subprocess.Popen(
            [sys.executable, FLASH, "--image", self.image, *arguments], text=True,
            env={**os.environ, **self.env}, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT)

    def flash(self, *arguments, answer="yes\n"):
        with self.start(*arguments) as process:
            output = process.communicate(answer, timeout=60)[0]
        return Run(process.returncode, output)

    def write(self, image, target):
        run = self.flash("--image", image, target)
        assert run.status == 0, run.output

    def refuses(self, target, words, *options):
        run = self.flash(*options, target)
        assert run.status == 1 and words in run.lines[-1], run.output
        assert target.read_bytes() == OLD


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def test_without_a_device_it_lists_the_removable_drives(desk):
    assert "no removable drive" in desk.flash().output
    stick = desk.plug("stick", model="Stick\x1b[2J")
    desk.plug("fixed", rm=False)
    desk.plug("empty-reader", size=0)
    desk.plug("dvd", type="rom")
    run = desk.flash()
    assert run.status == 0
    assert run.lines[1:-1] == [f"  {stick}  Acme Stick\\x1b[2J, 16 GB"]


@pytest.mark.parametrize("answer", ["yes\n", " YES\r\n", "y"])
def test_a_stick_is_shown_written_and_verified(desk, answer):
    stick = desk.plug("stick")
    (desk.folder / "by-id").symlink_to(stick)
    run = desk.flash(desk.folder / "by-id", answer=answer)
    assert run.status == 0, run.output
    for words in ("Acme Stick, 16 GB", "writing    41%", "verifying 100%", "written and verified"):
        assert words in run.output
    assert stick.read_bytes() == IMAGE + OLD[len(IMAGE):]


@pytest.mark.parametrize("answer", ["", "\n", "no\n", "yesterday\n"])
def test_nothing_is_written_without_a_yes(desk, answer):
    (desk.folder / "file").write_bytes(OLD)
    for target in (desk.plug("stick"), desk.folder / "file"):
        assert desk.flash(target, answer=answer).status == 1
        assert target.read_bytes() == OLD


@pytest.mark.parametrize("fields, words", [
    ({"mountpoints": ["/media/stick"]}, "is mounted at /media/stick"),
    ({"mountpoints": None, "mountpoint": "/mnt"}, "is mounted at /mnt"),
    ({"mountpoints": ["/home", "/"]}, "holds the running system"),
    ({"size": len(IMAGE) - 1}, "is too small"),
    ({"ro": True}, "is write-protected"),
    ({"type": "rom"}, "not a disk"),
    ({"log-sec": 4096}, "has sectors of 4096 bytes"),
])
def test_an_unfit_drive_is_refused_even_if_forced(desk, fields, words):
    desk.refuses(desk.plug("drive", **fields), words, "--force", "--yes")


def test_mounts_count_through_partitions_and_volumes(desk):
    root = desk.node("root", type="lvm", mountpoints=["/"])
    disk = desk.plug("sda", children=[desk.node("sda1", type="part", children=[root])])
    desk.refuses(disk, "holds the running system", "--force")
    desk.refuses(desk.folder / "sda1", f"is a partition; name the whole drive, {disk}", "--force")


@pytest.mark.parametrize("fields", [
    {"rm": False}, {"tran": "sata"}, {"tran": None, "subsystems": "block:scsi:pci"}],
    ids=["plain", "hot-plug-sata", "raid"])
def test_a_fixed_disk_needs_force(desk, fields):
    disk = desk.plug("fixed", **fields)
    assert "no removable drive" in desk.flash().output
    desk.refuses(disk, "is a fixed disk")
    assert desk.flash("--force", disk).status == 0
    assert disk.read_bytes().startswith(IMAGE)


def test_a_drive_that_is_swapped_during_the_question_is_refused(desk):
    stick = desk.plug("stick")
    with desk.start(stick) as process:
        assert process.stdout
        while not process.stdout.readline().startswith("Target:"):
            assert process.poll() is None
        desk.nodes[0]["serial"] = "2"
        desk.publish()
        assert "another drive" in process.communicate("yes\n", timeout=60)[0]
    assert stick.read_bytes() == OLD


def test_a_file_stands_for_a_drive_of_its_size_and_a_new_one_is_made(desk):
    small, new = desk.folder / "small", desk.folder / "new"
    small.write_bytes(b"x")
    assert "too small" in desk.flash(small).output and small.read_bytes() == b"x"
    assert desk.flash(new, answer="").status == 0 and new.read_bytes() == IMAGE


def test_the_bare_name_of_a_drive_makes_no_file(desk, monkeypatch):
    stick = desk.plug("stick")
    (desk.folder / "elsewhere").mkdir()
    monkeypatch.chdir(desk.folder / "elsewhere")
    run = desk.flash("stick")
    assert run.status == 1 and f"for the drive, name {stick}" in run.output, run.output
    assert not os.listdir() and stick.read_bytes() == OLD


def test_what_is_no_target_is_named(desk):
    os.mkfifo(desk.folder / "pipe")
    (desk.folder / "loop").symlink_to("loop")
    for target, words in [(desk.folder, "neither a drive nor a file"),
                          (desk.folder / "pipe", "neither a drive nor a file"),
                          (desk.folder / "no/such", "No such file"),
                          (desk.folder / "loop", "symbolic links"),
                          (desk.image, "is the image itself")]:
        run = desk.flash(target)
        assert run.status == 1 and words in run.lines[-1], run.output


def test_reading_back_finds_the_first_wrong_byte(tmp_path):
    first_difference = runpy.run_path(str(FLASH))["first_difference"]
    at = 1_500_000
    flipped = IMAGE[:at] + bytes([IMAGE[at] ^ 1]) + IMAGE[at + 1:]
    for content, expected in [(IMAGE + b"more", None), (flipped, at), (IMAGE[:at], at)]:
        (tmp_path / "copy").write_bytes(content)
        with open(tmp_path / "copy", "rb") as copy:
            assert first_difference(copy, IMAGE) == expected


def blank_disk(path, size):
    """It is sparse, so it takes no room."""
    with open(path, "wb") as disk:
        disk.truncate(size)
    return path


def partitioned_disk(path, size):
    """It has a GPT from sfdisk, since sgdisk pauses after each write."""
    subprocess.run(["/usr/sbin/sfdisk", "--no-tell-kernel", blank_disk(path, size)], check=True,
                   input=b"label: gpt\nsize=1MiB, name=former\n", capture_output=True, timeout=60)
    return path


def gpt_headers(disk):
    data = disk.read_bytes()
    return [at // SECTOR for at in range(0, len(data), SECTOR)
            if data.startswith(GPT_SIGNATURE, at)]


@pytest.mark.parametrize("spare", [SECTOR, 2 * SECTOR, 62 * SECTOR, 63 * SECTOR, MIB + 100])
def test_the_backup_gpt_moves_to_the_end_of_a_larger_disk_and_all_else_stays(desk, spare):
    disk = blank_disk(desk.folder / "disk", size := ISO.stat().st_size + spare)
    desk.write(ISO, disk)
    assert disk.stat().st_size == size
    assert_tables_fit(disk)
    assert gpt_headers(disk) == [1, size // SECTOR - 1]
    built, written = read_gpt(ISO), read_gpt(disk)
    assert (written.guid, written.partitions) == (built.guid, built.partitions)
    boot_code, contents = slice(446), slice(2 * SECTOR, built.usable_lbas.stop * SECTOR)
    for part in boot_code, contents:
        assert disk.read_bytes()[part] == ISO.read_bytes()[part]


@pytest.mark.parametrize("spare", [0, SECTOR - 1])
def test_a_disk_with_no_sector_to_spare_gets_the_image_as_it_is(desk, spare):
    disk = blank_disk(desk.folder / "disk", ISO.stat().st_size + spare)
    desk.write(ISO, disk)
    assert disk.read_bytes() == ISO.read_bytes() + bytes(spare)


@pytest.mark.parametrize("size, last_chs", [
    (4 * GIB, "2aa00a"), (16 * GIB, "ffffff"), (3072 * GIB, "ffffff")])
def test_the_protective_entry_covers_as_much_as_its_fields_can_hold(desk, size, last_chs):
    disk = blank_disk(desk.folder / "disk", size)
    desk.write(ISO, disk)
    assert_tables_fit(disk)
    assert read_mbr(disk)[0].last_chs.hex() == last_chs


def test_a_larger_stick_that_had_a_gpt_boots(desk):
    stick = partitioned_disk(desk.plug("stick"), 16 * GIB)
    desk.write(ISO, stick)
    assert_tables_fit(stick)
    for firmware in "bios", "uefi64":
        start_kernel(stick, firmware)


@pytest.mark.parametrize("former_size", [12 * MIB, 16 * MIB], ids=["copied-by-dd", "whole-disk"])
@pytest.mark.parametrize("has_gpt", [True, False], ids=["gpt", "no-gpt"])
def test_no_former_backup_gpt_is_left(desk, former_size, has_gpt):
    disk = partitioned_disk(desk.folder / "disk", former_size)
    os.truncate(disk, 16 * MIB)
    desk.write(ISO if has_gpt else desk.image, disk)
    assert gpt_headers(disk) == ([1, 16 * MIB // SECTOR - 1] if has_gpt else [])
    assert has_gpt or disk.read_bytes().startswith(IMAGE)


def test_the_backup_of_another_tools_gpt_moves_too(desk):
    image = partitioned_disk(desk.folder / "image", 4 * MIB)
    image.write_bytes(image.read_bytes() + b"trailer")
    desk.write(image, disk := blank_disk(desk.folder / "disk", 8 * MIB))
    assert read_gpt(disk, 8 * MIB // SECTOR - 1).partitions == read_gpt(image).partitions
    assert read_mbr(disk)[0].sectors == read_gpt(disk).other_lba == 8 * MIB // SECTOR - 1
    assert disk.read_bytes().startswith(b"trailer", 4 * MIB)


def altered_image(desk, offset, data):
    with open(shutil.copy(ISO, desk.image), "r+b") as image:
        image.seek(offset)
        image.write(data)
    return desk.image


def test_a_hybrid_mbr_stays_as_it_is(desk):
    image = altered_image(desk, THIRD_MBR_TYPE, b"\x0c")
    desk.write(image, disk := blank_disk(desk.folder / "disk", 16 * MIB))
    assert read_mbr(disk) == read_mbr(image) and read_gpt(disk).other_lba == 16 * MIB // SECTOR - 1


def test_a_gpt_with_no_protective_entry_stays_as_it_is(desk):
    image = altered_image(desk, FIRST_MBR_TYPE, b"\x83")
    desk.write(image, disk := blank_disk(desk.folder / "disk", 16 * MIB))
    assert disk.read_bytes().startswith(image.read_bytes())


def test_a_damaged_image_is_refused(desk):
    stick = desk.plug("stick")
    in_header, in_array = SECTOR + 40, 2 * SECTOR + 56
    for offset in in_header, in_array:
        altered_image(desk, offset, b"?")
        desk.refuses(stick, "has a damaged GPT")
    desk.image.write_bytes(ISO.read_bytes()[:-SECTOR])
    desk.refuses(stick, "ends before its backup GPT")


def test_a_stick_that_loses_writes_to_its_end_fails_the_read_back(desk, monkeypatch):
    def lose_the_last_sector(descriptor):
        os.pwrite(descriptor, bytes(SECTOR), 16 * MIB - SECTOR)

    script, disk = runpy.run_path(str(FLASH)), blank_disk(desk.folder / "disk", 16 * MIB)
    monkeypatch.setenv("PATH", desk.env["PATH"])
    monkeypatch.setattr(os, "fsync", lose_the_last_sector)
    with pytest.raises(script["Refusal"], match=f"wrong at byte {16 * MIB - SECTOR:,};"):
        script["flash"](ISO, disk, force=False, confirmed=True)


def test_make_takes_the_device_as_text_and_no_switch_from_the_environment(desk):
    def make_flash(*settings, **variables):
        return execute("make", f"BUILD={BUILD_NAME}", f"--old-file={BUILD_NAME}/cairn.iso", "flash",
                       *settings, env={**desk.env, **variables})

    disk = desk.plug("it's a $(disk); really", rm=False)
    assert "no removable drive" in make_flash(DEVICE=str(disk)).output
    assert "fixed disk" in make_flash(f"DEVICE={disk}", "YES=1", FORCE="1").output
    assert "not confirmed" in make_flash(f"DEVICE={disk}", "FORCE=1", YES="1").output
    assert disk.read_bytes() == OLD
    assert make_flash(f"DEVICE={disk}", "FORCE=1", "YES=1").status == 0
    assert disk.read_bytes().startswith(ISO.read_bytes())
