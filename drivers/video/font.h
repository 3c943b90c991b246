// The glyphs of printable ASCII. scripts/mkfont makes them at build time.
#ifndef DRIVERS_VIDEO_FONT_H
#define DRIVERS_VIDEO_FONT_H

#include <stdint.h>

#define FONT_WIDTH  8U
#define FONT_HEIGHT 16U
#define FONT_FIRST  ' '
#define FONT_GLYPHS ('~' - FONT_FIRST + 1)

// Rows from the top, with the leftmost pixel in the highest bit.
typedef uint8_t font_glyph[FONT_HEIGHT];

extern const font_glyph font_glyphs[FONT_GLYPHS];

#endif
