// Text on a linear framebuffer of 15, 16, 24 or 32 bits a pixel, in any pitch and colour order.
#ifndef DRIVERS_VIDEO_FRAMEBUFFER_H
#define DRIVERS_VIDEO_FRAMEBUFFER_H

#include "boot/boot_info.h"
#include "drivers/video/display.h"
#include "drivers/video/font.h"

struct framebuffer {
    struct display display; // first, so that its functions can find the rest
    const font_glyph *glyphs;
    size_t pitch;
    size_t pixel_size;
    size_t width, height;
    unsigned scale; // a dot of the font is this many pixels wide and high
    uint32_t pixels[COLOURS];
};

// Draws nothing yet. Returns false if the mode's numbers disagree, or if it cannot show text.
bool framebuffer_init(struct framebuffer *framebuffer, const struct boot_framebuffer *mode,
                      const font_glyph *glyphs, display_writer *write);

#endif
