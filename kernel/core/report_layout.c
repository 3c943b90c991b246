// Names the frames of a report, and shares the rows of a screen among its backtraces.
#include "kernel/core/report_layout.h"

#include "kernel/core/frame_choice.h"
#include "kernel/core/symbols.h"
#include "lib/bits.h"
#include "lib/format.h"
#include "lib/string.h"

#define FRAME_NUMBER_COLUMNS 7 // with the indent, and the last column, which stays empty
#define MIN_NAME_COLUMNS     24
#define MAX_FRAMES           12 // in one backtrace, inlined functions included

// A backtrace's frames, with one for each inlined function, as far as they fit.
struct frame_list {
    size_t count;
    bool has_gap; // after the last
    const char *app_files[MAX_FRAMES + 1];
    struct listed_frame {
        struct symbol symbol;
        uint32_t times;
        bool follows_gap;
    } frames[MAX_FRAMES + 1];
};

void report_text_add_list(struct report_text *text, const char *format, va_list arguments)
{
    size_t room = sizeof(text->bytes) - text->length;
    size_t length = format_text_list(text->bytes + text->length, room, format, arguments);
    text->length += min_size(length, room - 1);
}

void report_text_add(struct report_text *text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report_text_add_list(text, format, arguments);
    va_end(arguments);
}

void report_draft_add_backtrace(struct report_draft *draft, const struct folded_backtrace *folded)
{
    if (draft->backtrace_count == REPORT_BACKTRACES)
        return;
    draft->backtraces[draft->backtrace_count].position = draft->words.length;
    draft->backtraces[draft->backtrace_count++].folded = *folded;
}

// A long name, such as a template's, loses its middle: the line number matters more.
static void add_frame(struct report_text *text, size_t number, const struct symbol *symbol,
                      uint32_t times)
{
    char repeats[sizeof(" (4294967295 times)")] = "";
    if (times > 1)
        format_text(repeats, sizeof(repeats), " (%u times)", times);
    char offset[sizeof("+0xffffffff")] = "";
    if (symbol->has_offset)
        format_text(offset, sizeof(offset), "+0x%x", symbol->offset);
    char where[4 * REPORT_COLUMNS];
    size_t taken = FRAME_NUMBER_COLUMNS;
    if (symbol->file)
        taken += format_text(where, sizeof(where), "%s %s:%u%s", offset, symbol->file, symbol->line,
                             repeats);
    else
        taken += format_text(where, sizeof(where), "%s%s", offset, repeats);

    const char *name = symbol->function;
    size_t length = strlen(name);
    size_t room = REPORT_COLUMNS - min_size(taken, REPORT_COLUMNS - MIN_NAME_COLUMNS);
    size_t half = (room - strlen("...")) / 2;
    if (length <= room)
        report_text_add(text, "\n  #%zu %s%s", number, name, where);
    else
        report_text_add(text, "\n  #%zu %.*s...%s%s", number, (int)half, name, name + length - half,
                        where);
}

static void drop_least_needed(struct frame_list *list)
{
    size_t index = frame_choice_least_needed(list->app_files, list->count--);
    if (index == list->count)
        list->has_gap = true;
    else
        list->frames[index + 1].follows_gap = true;
    for (; index < list->count; index++) {
        list->frames[index] = list->frames[index + 1];
        list->app_files[index] = list->app_files[index + 1];
    }
}

static void list_frames(struct frame_list *list, const struct folded_backtrace *folded, size_t most)
{
    list->count = 0;
    list->has_gap = false;
    for (size_t i = 0; i < folded->trace.count; i++) {
        uintptr_t pc = folded->trace.frames[i];
        struct symbol symbol = symbols_find(pc);
        list->has_gap |= folded->trace.gaps >> i & 1;
        do {
            list->app_files[list->count] = symbols_is_in_app(pc) ? symbol.file : NULL;
            list->frames[list->count++] =
                (struct listed_frame){symbol, folded->times[i], list->has_gap};
            list->has_gap = false;
            if (list->count > most)
                drop_least_needed(list);
        } while (symbols_step_out(&symbol));
    }
}

static void add_backtrace(struct report_text *text, const struct folded_backtrace *folded,
                          size_t most)
{
    struct frame_list list;
    list_frames(&list, folded, most);
    for (size_t i = 0; i < list.count; i++) {
        if (list.frames[i].follows_gap)
            report_text_add(text, "\n  ...");
        add_frame(text, i, &list.frames[i].symbol, list.frames[i].times);
    }
}

static void join(const struct report_draft *draft, struct report_text *text, size_t most_frames)
{
    size_t done = 0;
    text->length = 0;
    for (size_t i = 0; i < draft->backtrace_count; i++) {
        size_t position = draft->backtraces[i].position;
        report_text_add(text, "%.*s", (int)(position - done), draft->words.bytes + done);
        add_backtrace(text, &draft->backtraces[i].folded, most_frames);
        done = position;
    }
    report_text_add(text, "%s", draft->words.bytes + done);
}

static size_t count_rows(const struct report_text *text)
{
    size_t rows = 1;
    size_t column = 0;
    for (size_t i = 0; i < text->length; i++) {
        if (text->bytes[i] == '\n' || ++column == REPORT_COLUMNS) {
            rows++;
            column = 0;
        }
    }
    return rows;
}

void report_lay_out(const struct report_draft *draft, struct report_text *text)
{
    size_t most_frames = MAX_FRAMES;
    do
        join(draft, text, most_frames);
    while (count_rows(text) > REPORT_ROWS && --most_frames > 0);
}
