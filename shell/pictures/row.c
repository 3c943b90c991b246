// Rows of text in colour, and the `colour` command.
#include "shell/pictures/row.h"

#include "kernel/core/console.h"
#include "lib/assert.h"
#include "lib/bits.h"
#include "lib/format.h"
#include "lib/string.h"
#include "lib/words.h"
#include "shell/shell.h"

// ANSI SGR parameters. Only those that drivers/video/terminal.c understands are used.
static const char *const renditions[] = {
    [INK_PLAIN] = "0",          [INK_TITLE] = "0;1",    [INK_FAINT] = "0;90",
    [INK_NAME] = "0;36",        [INK_USED] = "0;96;44", [INK_PARTLY_USED] = "0;30;46",
    [INK_FREE] = "0;32",        [INK_SLAB] = "0;97;45", [INK_KERNEL] = "0;30;43",
    [INK_FIRMWARE] = "0;97;41",
};

static bool in_colour = true;

static void change_ink(struct row *row, enum ink ink)
{
    ASSERT(row->length + ROW_CODE_SIZE <= sizeof(row->text));
    if (in_colour && ink != row->ink)
        row->length +=
            format_text(row->text + row->length, ROW_CODE_SIZE, "\033[%sm", renditions[ink]);
    row->ink = ink;
}

static void add_list(struct row *row, enum ink ink, const char *format, va_list arguments)
{
    ASSERT(row->columns <= ROW_COLUMNS);
    char text[ROW_COLUMNS + 1];
    size_t length = format_text_list(text, sizeof(text), format, arguments);
    length = min_size(length, ROW_COLUMNS - row->columns);
    if (length == 0)
        return;
    change_ink(row, ink);
    memcpy(row->text + row->length, text, length);
    row->length += length;
    row->columns += length;
}

void row_add(struct row *row, enum ink ink, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_list(row, ink, format, arguments);
    va_end(arguments);
}

void row_add_name(struct row *row, const char *name)
{
    char text[FORMAT_ESCAPED_SIZE(CAIRN_NAME_SIZE)];
    size_t room = ROW_COLUMNS - row->columns;
    if (strlen(format_escape(text, sizeof(text), name)) + strlen("\"\"") <= room)
        row_add(row, INK_NAME, "\"%s\"", text);
    else if (room >= strlen("\"\"..."))
        row_add(row, INK_NAME, "\"%s\"...",
                format_escape(text, room - strlen("\"\"...") + 1, name));
}

static size_t cells_to_fill(size_t width, uint64_t part, uint64_t whole)
{
    ASSERT(width >= 2); // or a partly filled bar would look empty
    if (part == 0)
        return 0;
    if (part >= whole)
        return width;
    size_t nearest = (size_t)((part * width + whole / 2) / whole);
    return min_size(max_size(nearest, 1), width - 1);
}

void row_add_gauge(struct row *row, size_t width, enum ink ink, char mark, uint64_t part,
                   uint64_t whole)
{
    size_t filled = cells_to_fill(width, part, whole);
    row_add(row, INK_FAINT, "[");
    for (size_t i = 0; i < width; i++)
        row_add(row, i < filled ? ink : INK_FAINT, "%c", i < filled ? mark : '.');
    row_add(row, INK_FAINT, "]");
}

void row_print(struct row *row)
{
    change_ink(row, INK_PLAIN);
    if (row->length != 0)
        console_print_lines(row->text, row->length);
    row->length = 0;
    row->columns = 0;
}

void row_print_text(enum ink ink, const char *format, ...)
{
    struct row row = {0};
    va_list arguments;
    va_start(arguments, format);
    add_list(&row, ink, format, arguments);
    va_end(arguments);
    row_print(&row);
}

static bool colour(const char *const *arguments)
{
    if (arguments[0]) {
        if (!words_equal(arguments[0], "on") && !words_equal(arguments[0], "off")) {
            kprintf("colour: say on or off\n");
            return false;
        }
        in_colour = words_equal(arguments[0], "on");
    }
    kprintf("colour: %s\n", in_colour ? "on" : "off");
    return true;
}

SHELL_COMMAND(colour, .usage = "[on|off]", .summary = "draw the pictures with colour or without",
              .details = "With colour off, heap, pages, vm and top print no escape codes.\n",
              .keywords = "on off", .max_arguments = 1, .run = colour);
