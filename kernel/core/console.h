// The console: output goes to every attached device, and input comes from any.
#ifndef KERNEL_CORE_CONSOLE_H
#define KERNEL_CORE_CONSOLE_H

#include <stdarg.h>

#include <cairn/kernel.h>

// The text of two keys, as xterm has it. They scroll the screen, and never reach the reader.
#define CONSOLE_SHIFT_PAGE_UP   "\033[5;2~"
#define CONSOLE_SHIFT_PAGE_DOWN "\033[6;2~"

// These run under the console's spinlock, which therefore guards the device's state too. They must
// not print, nor take a lock that ranks before it, as `kmalloc`, `mmap` and `virt_to_phys` do. A
// device leaves null what it does not need.
struct console_device {
    void (*write)(char character); // a line ends in \n alone
    bool (*catch_up)(void);        // does a little of the work that `write` put off; true if more
    void (*flush)(void);           // waits until all that was written has left
    void (*poll)(void);            // hands what has arrived to `console_add_input`
    struct console_device *next;
    // Moves the view by half a screen, for `catch_up` to draw. Later output brings it back.
    // Returns false if no text has left the screen yet.
    bool (*scroll)(bool back);
};

// Keeps the pointer. The device first gets what was printed at the start of the boot.
void console_attach(struct console_device *device);

// kprintf with a va_list.
__attribute__((format(printf, 1, 0))) int console_print_list(const char *format, va_list arguments);

// Prints `text` on lines of its own, with no other output among them, and ends the last.
void console_print_lines(const char *text, size_t length);

// Ends the current line, unless it is empty.
void console_start_line(void);

void console_flush(void);

// For a kernel that is about to halt: turns IRQs off and stops the other CPUs. From now on
// the console ignores its lock, whose holder may be the code that failed.
void console_seize(void);
bool console_is_seized(void);
// In place of that halt, lets the user scroll back for ever. Returns if no text has left the
// screen, or if this has faulted before.
void console_linger(void);

// Input has one reader. These two sleep until a byte arrives, and leave IRQs on.
char console_read(void);
char console_peek(void); // leaves the byte unread
bool console_has_input(void);
// If Ctrl-C has been typed, drops the input up to and with it, and returns true.
bool console_take_interrupt(void);

// Takes the text of one key, whole or not at all. Ctrl-C always finds room.
void console_type(const char *text);

// Polls every device. A device that has input uses it as its IRQ handler.
void console_poll(void);

// For a device's own functions. A byte that finds no room is dropped.
size_t console_input_room(void);
void console_add_input(char byte);
void console_add_key(const char *text); // as `console_type`

#endif
