// Turns cells into pixels. Each line of a glyph is made in RAM and then copied out whole, which
// suits write-combining.
#include "drivers/video/framebuffer.h"

#include "lib/bits.h"

// Glyphs grow for as long as this much text still fits.
#define WANTED_COLUMNS 100U
#define WANTED_ROWS    30U
#define MAX_SCALE      8U

// Any scroll redraws most of the text, so the screen scrolls by a quarter of its rows at a time.
#define SCROLL_DIVISOR 4U

#define MIN_WIDTH      320U
#define MIN_HEIGHT     200U
#define MAX_SIZE       (256 * MIB) // twice what an 8K screen needs
#define MAX_FIELD_BITS 16U
#define MAX_LINE_SIZE  (sizeof(uint32_t) * FONT_WIDTH * MAX_SCALE)

// Intensities, in thirds. A bright colour has one more in every channel.
#define LEVEL_LIT  2U
#define LEVEL_FULL 3U

static const struct framebuffer *framebuffer_of(const struct display *display)
{
    return (const struct framebuffer *)display;
}

static void clear(const struct display *display)
{
    static const uint8_t black[MAX_LINE_SIZE];
    const struct framebuffer *framebuffer = framebuffer_of(display);
    size_t line_size = framebuffer->width * framebuffer->pixel_size;
    for (size_t y = 0; y < framebuffer->height; y++) {
        for (size_t done = 0; done < line_size; done += sizeof(black))
            display->write(y * framebuffer->pitch + done, black,
                           min_size(sizeof(black), line_size - done));
    }
}

// Each pixel is stored as four bytes. If pixels are smaller, the next overwrites the excess.
static void expand(const struct framebuffer *framebuffer, uint8_t *line, unsigned dots,
                   struct cell cell)
{
    for (unsigned dot = 1U << (FONT_WIDTH - 1); dot != 0; dot >>= 1) {
        uint32_t pixel = framebuffer->pixels[dots & dot ? cell.foreground : cell.background];
        for (unsigned i = 0; i < framebuffer->scale; i++, line += framebuffer->pixel_size)
            __builtin_memcpy(line, &pixel, sizeof(pixel));
    }
}

static void draw(const struct display *display, unsigned column, unsigned row, struct cell cell)
{
    const struct framebuffer *framebuffer = framebuffer_of(display);
    const uint8_t *glyph = framebuffer->glyphs[cell.character - FONT_FIRST];
    size_t line_size = framebuffer->pixel_size * FONT_WIDTH * framebuffer->scale;
    size_t row_size = framebuffer->pitch * FONT_HEIGHT * framebuffer->scale;
    size_t offset = row * row_size + column * line_size;
    uint8_t line[MAX_LINE_SIZE];
    for (unsigned y = 0; y < FONT_HEIGHT; y++) {
        if (y == 0 || glyph[y] != glyph[y - 1])
            expand(framebuffer, line, glyph[y], cell);
        for (unsigned i = 0; i < framebuffer->scale; i++, offset += framebuffer->pitch)
            display->write(offset, line, line_size);
    }
}

static uint32_t channel(struct boot_colour_field field, unsigned colour, unsigned primary)
{
    unsigned level = (colour & primary ? LEVEL_LIT : 0) + (colour & COLOUR_BRIGHT ? 1 : 0);
    return ((1U << field.size) - 1) * level / LEVEL_FULL << field.position;
}

static size_t pixel_size_of(const struct boot_framebuffer *mode)
{
    return (mode->bits_per_pixel + 7U) / 8;
}

static bool field_fits(const struct boot_framebuffer *mode, struct boot_colour_field field)
{
    return field.size > 0 && field.size <= MAX_FIELD_BITS &&
           field.position + field.size <= mode->bits_per_pixel;
}

static bool is_usable(const struct boot_framebuffer *mode)
{
    size_t pixel_size = pixel_size_of(mode);
    return mode->kind == BOOT_FRAMEBUFFER_RGB && mode->base != 0 &&
           pixel_size >= sizeof(uint16_t) && pixel_size <= sizeof(uint32_t) &&
           field_fits(mode, mode->red) && field_fits(mode, mode->green) &&
           field_fits(mode, mode->blue) && mode->width >= MIN_WIDTH && mode->height >= MIN_HEIGHT &&
           mode->width <= mode->pitch / pixel_size && mode->pitch <= MAX_SIZE / mode->height;
}

static unsigned choose_scale(const struct boot_framebuffer *mode)
{
    size_t scale = min_size(mode->width / (WANTED_COLUMNS * FONT_WIDTH),
                            mode->height / (WANTED_ROWS * FONT_HEIGHT));
    return (unsigned)max_size(1, min_size(scale, MAX_SCALE));
}

bool framebuffer_init(struct framebuffer *framebuffer, const struct boot_framebuffer *mode,
                      const font_glyph *glyphs, display_writer *write)
{
    if (!is_usable(mode))
        return false;
    unsigned scale = choose_scale(mode);
    unsigned rows = mode->height / (FONT_HEIGHT * scale);
    *framebuffer = (struct framebuffer){
        .glyphs = glyphs,
        .pitch = mode->pitch,
        .pixel_size = pixel_size_of(mode),
        .width = mode->width,
        .height = mode->height,
        .scale = scale,
    };
    framebuffer->display = (struct display){
        .base = mode->base,
        .size = (size_t)mode->pitch * mode->height,
        .columns = mode->width / (FONT_WIDTH * scale),
        .rows = rows,
        .scroll_rows = rows / SCROLL_DIVISOR,
        .write = write,
        .clear = clear,
        .draw = draw,
    };
    for (unsigned colour = 0; colour < COLOURS; colour++) {
        framebuffer->pixels[colour] = channel(mode->red, colour, COLOUR_RED) |
                                      channel(mode->green, colour, COLOUR_GREEN) |
                                      channel(mode->blue, colour, COLOUR_BLUE);
    }
    return true;
}
