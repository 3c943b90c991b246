// The text of one report, and how it is cut to fit a screen.
#ifndef KERNEL_CORE_REPORT_LAYOUT_H
#define KERNEL_CORE_REPORT_LAYOUT_H

#include <stdarg.h>

#include "kernel/core/backtrace.h"

#define BUG_PAGE_COLUMNS 80
// Of 25, the command above the report and the verdict and the prompt below it take one each.
#define BUG_PAGE_ROWS       22
#define BUG_PAGE_BACKTRACES 4

struct bug_text {
    size_t length;
    char bytes[BUG_PAGE_ROWS * BUG_PAGE_COLUMNS];
};

struct bug_page {
    struct bug_text words;
    size_t backtrace_count;
    struct {
        size_t position; // in `words`, at the end of a line
        struct folded_backtrace folded;
    } backtraces[BUG_PAGE_BACKTRACES];
};

// These drop what finds no room.
__attribute__((format(printf, 2, 0))) void bug_text_add_list(struct bug_text *text,
                                                             const char *format, va_list arguments);
__attribute__((format(printf, 2, 3))) void bug_text_add(struct bug_text *text, const char *format,
                                                        ...);
void bug_page_add_backtrace(struct bug_page *page, const struct folded_backtrace *folded);

// Joins the words and as many frames of each backtrace as fit. The last line has no newline.
void bug_page_lay_out(const struct bug_page *page, struct bug_text *text);

#endif
