// Picks the display, maps its memory, and joins it to the terminal and the console.
#include "drivers/video/screen.h"

#include "arch/x86/assert.h"
#include "drivers/video/framebuffer.h"
#include "drivers/video/terminal.h"
#include "drivers/video/vga.h"
#include "kernel/core/console.h"
#include "lib/bits.h"
#include "mm/vm/kmap.h"
#include "mm/vm/paging.h"
#include "mm/vm/vm.h"

// Bounds the time with IRQs off: on a 4K screen this is 128 KiB of pixels.
#define CELLS_PER_STEP 16

#define SCROLLBACK_ROWS      500
#define SCROLLBACK_RAM_SHARE 128 // a small machine keeps fewer rows

// For the code that draws. A failed assertion's report is drawn too, and would fail it again for
// ever. With IRQs off the report first seizes the console, which turns these checks off.
#define ASSERT_UNLESS_SEIZED(condition) ASSERT(console_is_seized() || (condition))

typedef uint32_t __attribute__((aligned(1))) unaligned_word;

static struct framebuffer framebuffer;
static struct display vga;
static const struct display *display; // one of those two, or null
static struct terminal terminal;
static volatile uint8_t *video_memory; // null until it is mapped
static bool cleared;

static void copy_out(volatile uint8_t *to, const uint8_t *from, size_t size)
{
    size_t done = 0;
    for (; size - done >= sizeof(unaligned_word); done += sizeof(unaligned_word))
        *(volatile unaligned_word *)(to + done) = *(const unaligned_word *)(from + done);
    for (; done < size; done++)
        to[done] = from[done];
}

// Slow, but it allocates nothing, so even a lack of memory can be reported on the screen.
static void write_through_kmap(phys_addr to, const uint8_t *from, size_t size)
{
    for (size_t done = 0; done < size;) {
        size_t offset = (size_t)((to + done) % PAGE_SIZE);
        size_t count = min_size(size - done, PAGE_SIZE - offset);
        uint8_t *page = kmap(phys_page_down(to + done));
        copy_out(page + offset, from + done, count);
        kunmap();
        done += count;
    }
}

static void write_video_memory(size_t offset, const void *bytes, size_t size)
{
    ASSERT_UNLESS_SEIZED(offset <= display->size && size <= display->size - offset);
    if (video_memory)
        copy_out(video_memory + offset, bytes, size);
    else
        write_through_kmap(display->base + offset, bytes, size);
}

// A large framebuffer takes seconds to clear through kmap. So the boot's first lines are drawn over
// what the loader left, and drawn again once this function has cleared the screen.
static void clear_once(void)
{
    if (cleared)
        return;
    display->clear(display);
    terminal_assume_black(&terminal);
    cleared = true;
}

static bool draw_some_cells(void)
{
    ASSERT_UNLESS_SEIZED(!irqs_enabled());
    struct terminal_change change;
    unsigned drawn = 0;
    for (; drawn < CELLS_PER_STEP && terminal_take_change(&terminal, &change); drawn++) {
        ASSERT_UNLESS_SEIZED(change.column < display->columns && change.row < display->rows);
        ASSERT_UNLESS_SEIZED(change.cell.character >= ' ' && change.cell.character <= '~');
        display->draw(display, change.column, change.row, change.cell);
    }
    __sync_synchronize(); // a locked instruction empties the write-combining buffers
    return drawn == CELLS_PER_STEP;
}

static void screen_write(char character)
{
    ASSERT_UNLESS_SEIZED(!irqs_enabled());
    terminal_write(&terminal, character);
}

static bool screen_scroll(bool back)
{
    terminal_scroll_view(&terminal, back);
    return terminal.scrollback.count > 0;
}

static void screen_flush(void)
{
    clear_once();
    while (draw_some_cells())
        continue;
}

static const struct display *find_framebuffer(const struct boot_framebuffer *mode)
{
    if (!framebuffer_init(&framebuffer, mode, font_glyphs, write_video_memory)) {
        kprintf("screen: cannot draw on %ux%u pixels of %u bits; set another gfxpayload in GRUB\n",
                mode->width, mode->height, mode->bits_per_pixel);
        return NULL;
    }
    if (mode->base > paging_address_limit() - framebuffer.display.size) {
        kprintf("screen: the framebuffer at %#llx is beyond this CPU's reach\n", mode->base);
        return NULL;
    }
    return &framebuffer.display;
}

static const struct display *find_display(const struct boot_info *boot)
{
    const struct boot_framebuffer *mode = &boot->framebuffer;
    if (mode->kind == BOOT_FRAMEBUFFER_RGB || mode->kind == BOOT_FRAMEBUFFER_OTHER)
        return find_framebuffer(mode);
    return !boot->uefi && vga_init(&vga, mode, write_video_memory) ? &vga : NULL;
}

void screen_init(const struct boot_info *boot)
{
    static struct console_device device = {
        .write = screen_write,
        .catch_up = draw_some_cells,
        .flush = screen_flush,
        .scroll = screen_scroll,
    };

    display = find_display(boot);
    if (!display)
        return;
    terminal_init(&terminal, display->columns, display->rows, display->scroll_rows);
    if (display == &vga)
        clear_once();
    console_attach(&device);
    while (draw_some_cells())
        continue;
}

void screen_reserve(struct memory_map *map)
{
    if (display == &framebuffer.display)
        memory_map_reserve(map, display->base, display->size, "framebuffer");
}

static void start_scrollback(void)
{
    size_t wanted = bytes_to_pages(SCROLLBACK_ROWS * terminal.columns * sizeof(struct cell));
    size_t pages = min_size(wanted, vm_free_pages() / SCROLLBACK_RAM_SHARE);
    void *memory = mmap(pages, MALLOC_FLAGS_VIRTUAL);
    if (memory)
        terminal_set_scrollback(&terminal, memory, pages * PAGE_SIZE);
}

void screen_start(void)
{
    if (!display)
        return;
    start_scrollback();
    // If this fails, drawing goes on through kmap.
    video_memory = vm_map_device(display->base, display->size, VM_WRITE_COMBINING);
    console_flush();
}
