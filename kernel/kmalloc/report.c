// Turns the heap library's reports into this kernel's `BUG:` lines.
#include "kernel/kmalloc/report.h"

#include <cairn/kernel.h>

#include "kernel/core/bug.h"
#include "kernel/kmalloc/kasan.h"
#include "lib/format.h"
#include "mm/vm/layout.h"

#define NAME_TEXT_SIZE  FORMAT_ESCAPED_SIZE(CAIRN_NAME_SIZE)
#define BLOCK_TEXT_SIZE (NAME_TEXT_SIZE + 80)

// Gives a further line for a report, or nothing if there is no block.
static const char *describe(char text[BLOCK_TEXT_SIZE], const char *role,
                            const struct cairn_block *block)
{
    if (!block->address)
        return "";
    if (block->size > VM_RANGES_PAGES * PAGE_SIZE) {
        format_text(text, BLOCK_TEXT_SIZE, "\n  %s: %p, whose size and name are lost", role,
                    block->address);
        return text;
    }
    char name[NAME_TEXT_SIZE];
    format_escape(name, sizeof(name), block->name);
    const char *quote = name[0] != '\0' ? "\"" : "";
    format_text(text, BLOCK_TEXT_SIZE, "\n  %s: %p, %zu bytes, %s%s%s%s%s", role, block->address,
                block->size, block->used ? "in use" : "free", name[0] != '\0' ? ", named " : "",
                quote, name, quote);
    return text;
}

void kheap_report(const struct cairn_report *report, void *context)
{
    (void)context;
    char block[BLOCK_TEXT_SIZE];
    char neighbour[BLOCK_TEXT_SIZE];
    if (KASAN_ENABLED && report->fault == CAIRN_FAULT_CORRUPTION && kasan_report_corruption(report))
        return;
    bug_report(report->kind, "at %p: %s%s%s", report->address, report->detail,
               describe(block, "block", &report->block),
               describe(neighbour, "block before it", &report->neighbour));
}
