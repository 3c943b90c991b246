// Turns cells into VGA's pairs of character and attribute.
#include "drivers/video/vga.h"

#include "arch/x86/instructions.h"

#define TEXT_BASE       0xB8000U
#define TEXT_SIZE       0x8000U
#define CELL_SIZE       2U
#define DEFAULT_COLUMNS 80U
#define DEFAULT_ROWS    25U

// The index ports of the graphics controller and the CRTC. Each one's data port follows it.
#define GRAPHICS_PORT 0x3CE
#define CRTC_PORT     0x3D4

#define GRAPHICS_MISCELLANEOUS 0x06
#define MODE_AND_ADDRESS       0x0D // its bits for graphics mode and for where the memory appears
#define TEXT_AT_B8000          0x0C
#define CRTC_CURSOR_START      0x0A
#define CURSOR_OFF             0x20
#define CRTC_START_HIGH        0x0C
#define CRTC_START_LOW         0x0D

static uint8_t read_register(uint16_t port, uint8_t index)
{
    x86_out8(port, index);
    return x86_in8(port + 1);
}

static void write_register(uint16_t port, uint8_t index, uint8_t value)
{
    x86_out8(port, index);
    x86_out8(port + 1, value);
}

// VGA has red and blue the other way round.
static unsigned vga_colour(unsigned colour)
{
    return (colour & (COLOUR_GREEN | COLOUR_BRIGHT)) | (colour & COLOUR_RED ? COLOUR_BLUE : 0) |
           (colour & COLOUR_BLUE ? COLOUR_RED : 0);
}

static void draw(const struct display *display, unsigned column, unsigned row, struct cell cell)
{
    unsigned attribute = vga_colour(cell.background) * COLOURS + vga_colour(cell.foreground);
    uint8_t pair[CELL_SIZE] = {(uint8_t)cell.character, (uint8_t)attribute};
    display->write((row * display->columns + column) * CELL_SIZE, pair, sizeof(pair));
}

static void clear(const struct display *display)
{
    for (unsigned row = 0; row < display->rows; row++) {
        for (unsigned column = 0; column < display->columns; column++)
            draw(display, column, row, (struct cell){' ', COLOUR_GREY, COLOUR_BLACK});
    }
    write_register(CRTC_PORT, CRTC_START_HIGH, 0);
    write_register(CRTC_PORT, CRTC_START_LOW, 0);
    write_register(CRTC_PORT, CRTC_CURSOR_START, CURSOR_OFF); // the terminal draws its own
}

static bool states_its_size(const struct boot_framebuffer *mode)
{
    return mode->kind == BOOT_FRAMEBUFFER_TEXT && mode->width > 0 && mode->height > 0 &&
           mode->width <= TEXT_SIZE / CELL_SIZE / mode->height;
}

bool vga_init(struct display *display, const struct boot_framebuffer *mode, display_writer *write)
{
    // With no adapter the register reads as all ones, which fails this too.
    if ((read_register(GRAPHICS_PORT, GRAPHICS_MISCELLANEOUS) & MODE_AND_ADDRESS) != TEXT_AT_B8000)
        return false;
    *display = (struct display){
        .base = TEXT_BASE,
        .size = TEXT_SIZE,
        .columns = states_its_size(mode) ? mode->width : DEFAULT_COLUMNS,
        .rows = states_its_size(mode) ? mode->height : DEFAULT_ROWS,
        .scroll_rows = 1,
        .write = write,
        .clear = clear,
        .draw = draw,
    };
    return true;
}
