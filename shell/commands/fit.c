// The `fit` command: how the kernel heap chooses among its free pebbles.
#include <cairn/kernel.h>

#include "kernel/kmalloc/kmalloc.h"
#include "lib/words.h"
#include "shell/shell.h"

// Any part of the heap gives the answer, since this command sets the same fit for every bucket.
static void note_fit(const struct cairn_part *part, void *context)
{
    *(enum cairn_fit *)context = part->fit;
}

static bool run_fit(const char *const *arguments)
{
    if (arguments[0]) {
        bool first = words_equal(arguments[0], "first");
        if (!first && !words_equal(arguments[0], "best")) {
            kprintf("fit: give `first` or `best`\n");
            return false;
        }
        cairn_heap_set_fit(kheap(), NULL, first ? CAIRN_FIT_FIRST : CAIRN_FIT_BEST);
    }
    enum cairn_fit fit = CAIRN_FIT_BEST;
    cairn_heap_walk(kheap(), note_fit, &fit);
    if (fit == CAIRN_FIT_FIRST)
        kprintf("fit: first, which takes the first large enough pebble that the index finds\n");
    else
        kprintf("fit: best, which takes the smallest pebble that is large enough\n");
    return true;
}

SHELL_COMMAND(
    fit, .usage = "[first|best]", .summary = "choose how the heap picks a free pebble",
    .details = "Sets the method for every bucket, present and future. Alone, it shows it.\n"
               "First fit saves a few instructions and fragments more. Slots are not affected.\n",
    .keywords = "first best", .max_arguments = 1, .run = run_fit);
