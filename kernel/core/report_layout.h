// The text of one report, and how it is cut to fit a screen.
#ifndef KERNEL_CORE_REPORT_LAYOUT_H
#define KERNEL_CORE_REPORT_LAYOUT_H

#include <stdarg.h>

#include "kernel/core/backtrace.h"

#define REPORT_COLUMNS 80
// A screen has 25 rows. The command above the report takes one, and the shell's message and prompt
// below it two.
#define REPORT_ROWS       22
#define REPORT_BACKTRACES 4

struct report_text {
    size_t length;
    char bytes[REPORT_ROWS * REPORT_COLUMNS];
};

// A report's text and backtraces, before they are joined.
struct report_draft {
    struct report_text words;
    size_t backtrace_count;
    struct {
        size_t position; // in `words`, at the end of a line
        struct folded_backtrace folded;
    } backtraces[REPORT_BACKTRACES];
};

// These three drop what does not fit.
__attribute__((format(printf, 2, 0))) void
report_text_add_list(struct report_text *text, const char *format, va_list arguments);
__attribute__((format(printf, 2, 3))) void report_text_add(struct report_text *text,
                                                           const char *format, ...);
void report_draft_add_backtrace(struct report_draft *draft, const struct folded_backtrace *folded);

// Joins the words and as many frames of each backtrace as fit. The last line has no newline.
void report_lay_out(const struct report_draft *draft, struct report_text *text);

#endif
