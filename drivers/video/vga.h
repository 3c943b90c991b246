// VGA's colour text mode, as a BIOS or a loader left it.
#ifndef DRIVERS_VIDEO_VGA_H
#define DRIVERS_VIDEO_VGA_H

#include "boot/boot_info.h"
#include "drivers/video/display.h"

// Draws nothing yet. Returns false if there is no adapter in that mode. Not for use under UEFI.
bool vga_init(struct display *display, const struct boot_framebuffer *mode, display_writer *write);

#endif
