// Names the frames of a report, and shares the rows of a screen among its backtraces.
#include "kernel/core/report_layout.h"

#include "kernel/core/symbols.h"
#include "lib/bits.h"
#include "lib/format.h"
#include "lib/string.h"

#define FRAME_NUMBER_COLUMNS 7 // with the indent, and the last column, which stays empty
#define MIN_NAME_COLUMNS     24
#define MAX_FRAMES           12 // in one backtrace, inlined functions included

void bug_text_add_list(struct bug_text *text, const char *format, va_list arguments)
{
    size_t room = sizeof(text->bytes) - text->length;
    size_t length = format_text_list(text->bytes + text->length, room, format, arguments);
    text->length += min_size(length, room - 1);
}

void bug_text_add(struct bug_text *text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    bug_text_add_list(text, format, arguments);
    va_end(arguments);
}

void bug_page_add_backtrace(struct bug_page *page, const struct folded_backtrace *folded)
{
    if (page->backtrace_count == BUG_PAGE_BACKTRACES)
        return;
    page->backtraces[page->backtrace_count].position = page->words.length;
    page->backtraces[page->backtrace_count++].folded = *folded;
}

// A long name, such as a template's, loses its middle: the line number matters more.
static void add_frame(struct bug_text *text, size_t number, const struct symbol *symbol,
                      uint32_t times)
{
    char repeats[sizeof(" (4294967295 times)")] = "";
    if (times > 1)
        format_text(repeats, sizeof(repeats), " (%u times)", times);
    char where[4 * BUG_PAGE_COLUMNS];
    size_t taken = FRAME_NUMBER_COLUMNS;
    if (symbol->file)
        taken += format_text(where, sizeof(where), " %s:%u%s", symbol->file, symbol->line, repeats);
    else
        taken += format_text(where, sizeof(where), "+0x%x%s", symbol->offset, repeats);

    const char *name = symbol->function;
    size_t length = strlen(name);
    size_t room = BUG_PAGE_COLUMNS - min_size(taken, BUG_PAGE_COLUMNS - MIN_NAME_COLUMNS);
    size_t half = (room - strlen("...")) / 2;
    if (length <= room)
        bug_text_add(text, "\n  #%zu %s%s", number, name, where);
    else
        bug_text_add(text, "\n  #%zu %.*s...%s%s", number, (int)half, name, name + length - half,
                     where);
}

static void add_backtrace(struct bug_text *text, const struct folded_backtrace *folded, size_t most)
{
    size_t number = 0;
    for (size_t i = 0; i < folded->trace.count && number < most; i++) {
        struct symbol symbol = symbols_find(folded->trace.frames[i]);
        do
            add_frame(text, number++, &symbol, folded->times[i]);
        while (number < most && symbols_step_out(&symbol));
    }
}

static void join(const struct bug_page *page, struct bug_text *text, size_t most_frames)
{
    size_t done = 0;
    text->length = 0;
    for (size_t i = 0; i < page->backtrace_count; i++) {
        size_t position = page->backtraces[i].position;
        bug_text_add(text, "%.*s", (int)(position - done), page->words.bytes + done);
        add_backtrace(text, &page->backtraces[i].folded, most_frames);
        done = position;
    }
    bug_text_add(text, "%s", page->words.bytes + done);
}

static size_t count_rows(const struct bug_text *text)
{
    size_t rows = 1;
    size_t column = 0;
    for (size_t i = 0; i < text->length; i++) {
        if (text->bytes[i] == '\n' || ++column == BUG_PAGE_COLUMNS) {
            rows++;
            column = 0;
        }
    }
    return rows;
}

void bug_page_lay_out(const struct bug_page *page, struct bug_text *text)
{
    size_t most_frames = MAX_FRAMES;
    do
        join(page, text, most_frames);
    while (count_rows(text) > BUG_PAGE_ROWS && --most_frames > 0);
}
