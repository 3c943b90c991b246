"""Checks the partition tables of a disk image, and boots it as a disk."""

import struct
import uuid
import zlib
from dataclasses import dataclass
from typing import NamedTuple

from machine import BANNER, Machine, succeed

SECTOR = 512
GPT_SIGNATURE = b"EFI PART"
EL_TORITO_NAME_OFFSET = 17 * 2048 + 7


class MbrEntry(NamedTuple):
    boot_flag: int
    first_chs: bytes
    type: int
    last_chs: bytes
    first_lba: int
    sectors: int


@dataclass
class Partition:
    type: uuid.UUID
    guid: uuid.UUID
    first_lba: int
    last_lba: int


@dataclass
class Gpt:
    other_lba: int
    usable_lbas: range
    array_lbas: range
    guid: uuid.UUID
    partitions: list[Partition]


def read_sectors(disk, lba, count=1):
    with open(disk, "rb") as file:
        file.seek(lba * SECTOR)
        return file.read(count * SECTOR)


def read_mbr(disk):
    mbr = read_sectors(disk, 0)
    assert mbr[510:] == b"\x55\xaa"
    return [MbrEntry(*fields) for fields in struct.iter_unpack("<B3sB3sII", mbr[446:510])]


def read_gpt(disk, lba=1):
    """The copy of the GPT whose header is at `lba`, which must be sound."""
    header = read_sectors(disk, lba)
    (crc, own_lba, other_lba, first_usable, last_usable, guid, array_lba, count, entry_size,
     array_crc) = struct.unpack_from("<I4x4Q16sQ3I", header, 16)
    assert header.startswith(GPT_SIGNATURE) and own_lba == lba
    assert crc == zlib.crc32(header[:16] + bytes(4) + header[20:92]) and not any(header[92:])
    assert entry_size == 128 and count >= 128
    array = read_sectors(disk, array_lba, count * entry_size // SECTOR)
    assert array_crc == zlib.crc32(array)
    partitions = [Partition(uuid.UUID(bytes_le=kind), uuid.UUID(bytes_le=own), first, last)
                  for kind, own, first, last in struct.iter_unpack("<16s16s2Q80x", array)
                  if any(kind)]
    return Gpt(other_lba, range(first_usable, last_usable + 1),
               range(array_lba, array_lba + len(array) // SECTOR), uuid.UUID(bytes_le=guid),
               partitions)


def assert_tables_fit(disk):
    """The protective MBR and both copies of the GPT describe a disk of just this size."""
    last_lba = disk.stat().st_size // SECTOR - 1
    protective, bootable, *unused = read_mbr(disk)
    assert (protective.boot_flag, protective.first_chs, protective.type) == (0, b"\0\2\0", 0xEE)
    assert (protective.first_lba, protective.sectors) == (1, min(last_lba, 0xFFFFFFFF))
    assert (bootable.boot_flag, bootable.type, bootable.sectors) == (0x80, 0, 1)
    assert [(entry.boot_flag, entry.type, entry.sectors) for entry in unused] == [(0, 0, 0)] * 2

    primary, backup = read_gpt(disk), read_gpt(disk, last_lba)
    assert (primary.other_lba, backup.other_lba) == (last_lba, 1)
    assert (primary.guid, primary.partitions) == (backup.guid, backup.partitions)
    assert primary.usable_lbas == backup.usable_lbas == range(primary.array_lbas.stop,
                                                              backup.array_lbas.start)
    assert backup.array_lbas.stop == last_lba

    run = succeed("/usr/sbin/sgdisk", "--verify", disk)  # its status is 0 whatever it finds
    assert "No problems found" in run.output, run.output
    assert not run.find("(?i)invalid|warning(?!: File size is not a multiple)"), run.output


def start_kernel(disk, firmware):
    """Boots a USB stick up to the kernel's banner, through its partition tables alone."""
    with open(disk, "r+b") as file:  # UEFI would fall back on the CD's catalogue, even on a stick
        file.seek(EL_TORITO_NAME_OFFSET)
        file.write(b"?")
    with Machine(iso=disk, medium="usb", firmware=firmware) as machine:
        machine.wait_for("automatically in")
        machine.type("\r")
        machine.wait_for(BANNER)
