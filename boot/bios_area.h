// The extended BIOS data area (EBDA), just below 640 KiB. Some BIOSes do not reserve it in their
// memory map.
#ifndef BOOT_BIOS_AREA_H
#define BOOT_BIOS_AREA_H

#include "boot/boot_info.h"

#define BIOS_AREA_END 0xA0000U

// Returns where the area starts, or BIOS_AREA_END if there is none. Not for use under UEFI.
uint32_t bios_area_start(boot_reader *read);

#endif
