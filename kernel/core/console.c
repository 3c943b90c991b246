// Joins the console's devices, prints on them and queues their input, all under one lock.
#include "kernel/core/console.h"

#include "arch/x86/assert.h"
#include "arch/x86/interrupts.h"
#include "arch/x86/spinlock.h"
#include "kernel/core/hooks.h"
#include "lib/format.h"
#include "lib/string.h"

#define CONTROL_C       '\x03'
#define PIECE_SIZE      256U
#define FIRST_TEXT_SIZE 1024U
#define INPUT_SIZE      16384U // a power of two, so that the counts may wrap

// A line, or as much of one as fits. It reaches the devices with no other CPU's output inside it.
// It is formatted outside the lock, so that a bad pointer among the arguments is a fault that the
// shell survives.
struct piece {
    size_t length;
    char text[PIECE_SIZE];
};

static struct spinlock lock = RANKED_SPINLOCK(LOCK_RANK_CONSOLE);
static volatile bool seized;
static struct console_device *devices;
static bool line_is_open;
static bool has_scrolled; // and the screen does not show it yet
static struct {
    size_t length;
    char text[FIRST_TEXT_SIZE];
} first_output;
static struct {
    char bytes[INPUT_SIZE];
    size_t added;
    size_t taken;
} input;

static void enter(void)
{
    if (!seized)
        spin_lock(&lock);
}

static void leave(void)
{
    if (!seized)
        spin_unlock(&lock);
}

void console_seize(void)
{
    core_hooks.stop_other_cpus();
    seized = true;
}

bool console_is_seized(void)
{
    return seized;
}

static void write_to(const struct console_device *device, const char *text, size_t length)
{
    for (size_t i = 0; device->write && i < length; i++)
        device->write(text[i]);
}

void console_attach(struct console_device *device)
{
    enter();
    write_to(device, first_output.text, first_output.length);
    device->next = devices;
    devices = device;
    leave();
}

// Lets go of the lock between steps, so that redrawing a screen does not hold up interrupts.
static void let_devices_catch_up(void)
{
    for (bool behind = true; behind;) {
        behind = false;
        enter();
        for (const struct console_device *device = devices; device; device = device->next) {
            if (device->catch_up && device->catch_up())
                behind = true;
        }
        leave();
    }
}

static void send(const char *text, size_t length)
{
    ASSERT(seized || spin_is_held(&lock));
    if (length == 0)
        return;
    for (size_t i = 0; i < length && first_output.length < FIRST_TEXT_SIZE; i++)
        first_output.text[first_output.length++] = text[i];
    for (const struct console_device *device = devices; device; device = device->next)
        write_to(device, text, length);
    line_is_open = text[length - 1] != '\n';
}

static void send_piece(struct piece *piece)
{
    if (piece->length == 0)
        return;
    enter();
    send(piece->text, piece->length);
    leave();
    piece->length = 0;
}

static void add_to_piece(char character, void *context)
{
    struct piece *piece = context;
    piece->text[piece->length++] = character;
    if (character == '\n' || piece->length == PIECE_SIZE)
        send_piece(piece);
}

int console_print_list(const char *format, va_list arguments)
{
    stack_probe();
    struct piece piece;
    piece.length = 0;
    size_t length = format_to_sink(add_to_piece, &piece, format, arguments);
    send_piece(&piece);
    let_devices_catch_up();
    return (int)length;
}

int kprintf(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = console_print_list(format, arguments);
    va_end(arguments);
    return length;
}

void console_print_lines(const char *text, size_t length)
{
    enter();
    if (line_is_open)
        send("\n", 1);
    send(text, length);
    send("\n", 1);
    leave();
    let_devices_catch_up();
}

void console_start_line(void)
{
    enter();
    bool was_open = line_is_open;
    leave();
    if (was_open)
        kprintf("\n");
}

void console_flush(void)
{
    enter();
    for (const struct console_device *device = devices; device; device = device->next) {
        if (device->flush)
            device->flush();
    }
    leave();
}

size_t console_input_room(void)
{
    return INPUT_SIZE - (input.added - input.taken);
}

void console_add_input(char byte)
{
    if (console_input_room() > 0)
        input.bytes[input.added++ % INPUT_SIZE] = byte;
}

// Returns false if there is nothing to scroll to.
static bool scroll(bool back)
{
    for (const struct console_device *device = devices; device; device = device->next)
        has_scrolled |= device->scroll && device->scroll(back);
    return has_scrolled;
}

void console_add_key(const char *text)
{
    bool back = strcmp(text, CONSOLE_SHIFT_PAGE_UP) == 0;
    if (back || strcmp(text, CONSOLE_SHIFT_PAGE_DOWN) == 0) {
        scroll(back);
        return;
    }
    if (*text == CONTROL_C && console_input_room() == 0)
        input.added--; // or a key that is stuck could keep a command from being stopped
    if (strlen(text) <= console_input_room()) {
        while (*text != '\0')
            console_add_input(*text++);
    }
}

static void leave_and_show_scrolling(void)
{
    bool must_draw = has_scrolled;
    has_scrolled = false;
    leave();
    if (must_draw)
        let_devices_catch_up();
}

void console_type(const char *text)
{
    enter();
    console_add_key(text);
    leave_and_show_scrolling();
}

void console_poll(void)
{
    enter();
    for (const struct console_device *device = devices; device; device = device->next) {
        if (device->poll)
            device->poll();
    }
    leave_and_show_scrolling();
}

void console_linger(void)
{
    static bool lingering;
    ASSERT(seized);
    if (lingering || !scroll(false))
        return;
    lingering = true;
    interrupts_drop_irqs();
    for (;;) {
        core_hooks.acknowledge_interrupts();
        input.taken = input.added;
        console_poll();
        x86_enable_interrupts_and_halt();
        x86_disable_interrupts();
    }
}

bool console_take_interrupt(void)
{
    console_poll();
    enter();
    size_t at = input.taken;
    while (at != input.added && input.bytes[at % INPUT_SIZE] != CONTROL_C)
        at++;
    bool found = at != input.added;
    if (found)
        input.taken = at + 1;
    leave();
    return found;
}

bool console_has_input(void)
{
    // A device that could not deliver its input, because the queue was full, raises no further IRQ.
    console_poll();
    enter();
    bool has_input = input.taken != input.added;
    leave();
    return has_input;
}

char console_peek(void)
{
    for (;;) {
        // IRQs stay off from the check to the halt, or input could arrive in between and wake
        // nobody.
        x86_disable_interrupts();
        if (console_has_input()) {
            x86_enable_interrupts();
            return input.bytes[input.taken % INPUT_SIZE];
        }
        core_hooks.await_interrupt();
    }
}

char console_read(void)
{
    char byte = console_peek();
    enter();
    input.taken++;
    leave();
    return byte;
}
