// Prints a report without stdio's streams, which may allocate or be locked.
#include "preload/report.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "preload/huge_table.h"

#define LINE_SIZE 256

__attribute__((format(printf, 1, 2))) static void print(const char *format, ...)
{
    char line[LINE_SIZE];
    va_list arguments;

    va_start(arguments, format);
    (void)vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    if (write(STDERR_FILENO, line, strlen(line)) < 0)
        abort();
}

static void print_block(const char *role, const struct cairn_block *block)
{
    if (block->address)
        print("  %s: %zu bytes at %p, %s\n", role, block->size, block->address,
              block->used ? "live" : "free");
}

void report_and_abort(const struct cairn_report *report, void *context)
{
    (void)context;
    if (!report->block.address && huge_table_was_removed(report->address))
        print("BUG: double-free at %p: the block is already free\n", report->address);
    else
        print("BUG: %s at %p: %s\n", report->kind, report->address, report->detail);
    print_block("block", &report->block);
    print_block("block before it", &report->neighbour);
    abort();
}
