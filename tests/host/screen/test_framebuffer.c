// Pixel formats, pitches and scaling, on video memory that is an array.
#include <string.h>

#include "drivers/video/framebuffer.h"
#include "lib/bits.h"
#include "tests/harness/test.h"

#define UNTOUCHED 0x5A

// The one glyph has dots at the top left and the bottom right.
static const font_glyph glyphs[] = {{[0] = 0x80, [FONT_HEIGHT - 1] = 0x01}};

static struct framebuffer framebuffer;
static uint8_t memory[8 * MIB];

static void write_memory(size_t offset, const void *bytes, size_t size)
{
    EXPECT(offset + size <= framebuffer.display.size);
    memcpy(memory + offset, bytes, size);
}

static struct boot_framebuffer mode_of(uint32_t width, uint32_t height)
{
    return (struct boot_framebuffer){
        BOOT_FRAMEBUFFER_RGB, 0x7000000000, width * 4, width, height, 32, {16, 8}, {8, 8}, {0, 8},
    };
}

static bool accepts(struct boot_framebuffer mode)
{
    return framebuffer_init(&framebuffer, &mode, glyphs, write_memory);
}

// Clears the screen, draws bright red on blue in the last cell, and checks every byte.
static void expect_picture(struct boot_framebuffer mode, size_t scale, uint32_t red, uint32_t blue)
{
    EXPECT(accepts(mode));
    const struct display *display = &framebuffer.display;
    memset(memory, UNTOUCHED, display->size);
    display->clear(display);
    display->draw(display, display->columns - 1, display->rows - 1,
                  (struct cell){' ', COLOUR_RED | COLOUR_BRIGHT, COLOUR_BLUE});

    size_t pixel_size = (mode.bits_per_pixel + 7U) / 8;
    for (size_t y = 0; y < mode.height; y++) {
        const uint8_t *line = memory + y * mode.pitch;
        for (size_t x = 0; x < mode.width; x++) {
            size_t across = x / scale - (mode.width / scale / FONT_WIDTH - 1) * FONT_WIDTH;
            size_t down = y / scale - (mode.height / scale / FONT_HEIGHT - 1) * FONT_HEIGHT;
            bool inside = across < FONT_WIDTH && down < FONT_HEIGHT;
            uint32_t pixel = 0;
            memcpy(&pixel, line + x * pixel_size, pixel_size);
            if (inside)
                EXPECT_EQ(pixel, glyphs[0][down] & 0x80 >> across ? red : blue);
            else
                EXPECT_EQ(pixel, 0);
        }
        for (size_t i = mode.width * pixel_size; i < mode.pitch; i++)
            EXPECT_EQ(line[i], UNTOUCHED);
    }
}

TEST(every_pixel_format_gets_its_own_bits_at_an_odd_pitch)
{
    static const struct {
        uint8_t bits;
        struct boot_colour_field red, green, blue;
        uint32_t bright_red, plain_blue;
    } formats[] = {
        {15, {10, 5}, {5, 5}, {0, 5}, 0x7D4A, 0x0014},
        {16, {11, 5}, {5, 6}, {0, 5}, 0xFAAA, 0x0014},
        {24, {16, 8}, {8, 8}, {0, 8}, 0xFF5555, 0x0000AA},
        {24, {0, 8}, {8, 8}, {16, 8}, 0x5555FF, 0xAA0000},
        {32, {8, 8}, {16, 8}, {24, 8}, 0x5555FF00, 0xAA000000},
        {32, {20, 10}, {10, 10}, {0, 10}, 0x3FF55555, 0x000002AA},
    };
    for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
        struct boot_framebuffer mode = mode_of(323, 205);
        mode.pitch += 7;
        mode.bits_per_pixel = formats[i].bits;
        mode.red = formats[i].red;
        mode.green = formats[i].green;
        mode.blue = formats[i].blue;
        expect_picture(mode, 1, formats[i].bright_red, formats[i].plain_blue);
    }
}

TEST(a_large_screen_gets_large_dots)
{
    expect_picture(mode_of(1610, 970), 2, 0xFF5555, 0x0000AA);
}

TEST(full_hd_4k_and_8k_show_the_same_text)
{
    for (uint32_t times = 1; times <= 4; times *= 2) {
        EXPECT(accepts(mode_of(1920 * times, 1080 * times)));
        EXPECT_EQ(framebuffer.display.columns, 120);
        EXPECT_EQ(framebuffer.display.rows, 33);
    }
}

#define EXPECT_REFUSED(field, value)                                                               \
    do {                                                                                           \
        struct boot_framebuffer mode = mode_of(640, 480);                                          \
        mode.field = (value);                                                                      \
        EXPECT(!accepts(mode));                                                                    \
    } while (0)

TEST(a_mode_whose_numbers_disagree_is_refused)
{
    EXPECT(accepts(mode_of(640, 480)));
    EXPECT_REFUSED(kind, BOOT_FRAMEBUFFER_OTHER);
    EXPECT_REFUSED(base, 0);
    EXPECT_REFUSED(pitch, 640 * 4 - 1);
    EXPECT_REFUSED(pitch, 0x80000000);
    EXPECT_REFUSED(width, 0x40000001);
    EXPECT_REFUSED(height, 0);
    EXPECT_REFUSED(bits_per_pixel, 0);
    EXPECT_REFUSED(bits_per_pixel, 64);
    EXPECT_REFUSED(red.position, 25);
    EXPECT_REFUSED(green.size, 0);
}
