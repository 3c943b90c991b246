// The console on the PC's screen.
#ifndef DRIVERS_VIDEO_SCREEN_H
#define DRIVERS_VIDEO_SCREEN_H

#include "boot/boot_info.h"
#include "mm/phys/memory_map.h"

// Attaches the screen to the console, if there is one that can be used. Needs `paging_init` alone.
// Text shows from here on, so that a boot that hangs leaves its last line.
void screen_init(const struct boot_info *boot);

// Keeps a framebuffer from the page allocator, in case the firmware lists it as usable RAM.
void screen_reserve(struct memory_map *map);

// Maps video memory, clears what the loader left on it, and starts the scrollback. Needs `vm_init`.
void screen_start(void);

#endif
