// The `replay` command: runs a boot module's allocation trace on a heap of its own.
#include <cairn/kernel.h>

#include "kernel/kmalloc/kmalloc.h"
#include "lib/assert.h"
#include "lib/bits.h"
#include "lib/trace.h"
#include "lib/words.h"
#include "mm/vm/modules.h"
#include "shell/shell.h"

#define FIRST_BUCKET_SIZE (64 * KIB)
// Odd, and far from round, so that neighbouring words and neighbouring seeds look nothing alike.
#define WORD_STEP 0x9E3779B1U
#define SEED_STEP 0x85EBCA6BU

// The block that an ID in the trace stands for. All zero while the ID is not live.
struct slot {
    uint8_t *block;
    uint32_t size;
    uint32_t seed; // of the block's contents
};

struct replay {
    struct trace trace;
    struct cairn_heap *heap;
    struct slot *slots;
    size_t calls;
    size_t live_bytes;
    size_t peak_live_bytes;
};

static bool fail(uint32_t line, const char *error)
{
    if (line == 0)
        kprintf("replay: %s\n", error);
    else
        kprintf("replay: line %u: %s\n", (unsigned)line, error);
    return false;
}

static uint32_t pattern_word(const struct slot *slot, size_t offset)
{
    return slot->seed + (uint32_t)offset * WORD_STEP;
}

// Writes the block's pattern from byte `from` on.
static void fill(const struct slot *slot, size_t from)
{
    size_t offset = align_down(from, sizeof(uint32_t));

    for (; slot->size - offset >= sizeof(uint32_t); offset += sizeof(uint32_t))
        *(uint32_t *)(void *)(slot->block + offset) = pattern_word(slot, offset);
    uint32_t last = pattern_word(slot, offset);
    memcpy(slot->block + offset, &last, slot->size - offset);
}

// True if the first `size` bytes still hold the block's pattern.
static bool is_intact(const struct slot *slot, size_t size)
{
    size_t offset = 0;

    if (size == 0)
        return true;
    for (; size - offset >= sizeof(uint32_t); offset += sizeof(uint32_t))
        if (*(const uint32_t *)(const void *)(slot->block + offset) != pattern_word(slot, offset))
            return false;
    uint32_t last = pattern_word(slot, offset);
    return memcmp(slot->block + offset, &last, size - offset) == 0;
}

// Returns the ID's new block: null after a free, a resize to 0 or a failure.
static void *call_heap(struct cairn_heap *heap, const struct trace_call *call, void *block)
{
    if (call->operation == TRACE_ALLOC)
        return cairn_alloc(heap, call->size);
    if (call->operation == TRACE_REALLOC)
        return cairn_realloc(heap, block, call->size);
    cairn_free(heap, block);
    return NULL;
}

static bool run_call(struct replay *replay, const struct trace_call *call)
{
    ASSERT(call->id < replay->trace.id_count); // `trace_open` has counted the IDs
    struct slot *slot = &replay->slots[call->id];
    uint32_t line = replay->trace.line;
    size_t kept = min_size(slot->size, call->size);

    if (!is_intact(slot, slot->size))
        return fail(line, "the block's contents changed while it was live");
    void *block = call_heap(replay->heap, call, slot->block);
    if (block == NULL && call->size != 0)
        return fail(line, "out of memory; give the machine more RAM");

    replay->calls++;
    replay->live_bytes = replay->live_bytes - slot->size + call->size;
    replay->peak_live_bytes = max_size(replay->peak_live_bytes, replay->live_bytes);

    *slot = (struct slot){block, call->size, kept == 0 ? line * SEED_STEP : slot->seed};
    if (!is_intact(slot, kept))
        return fail(line, "realloc lost the block's contents");
    if (slot->size > kept)
        fill(slot, kept);
    return true;
}

static bool run_calls(struct replay *replay)
{
    struct trace_call call;
    struct cairn_stats stats;

    while (trace_next(&replay->trace, &call))
        if (!run_call(replay, &call))
            return false;
    for (uint32_t id = 0; id < replay->trace.id_count; id++)
        if (!is_intact(&replay->slots[id], replay->slots[id].size))
            return fail(0, "the contents of a block that was still live at the end changed");

    cairn_heap_stats(replay->heap, &stats);
    if (stats.faults != 0 || !cairn_heap_check(replay->heap))
        return fail(0, "the heap reported a fault");
    kprintf("replay: calls=%zu peak_live_bytes=%zu peak_pages=%zu\n", replay->calls,
            replay->peak_live_bytes, stats.peak_held_bytes / CAIRN_PAGE_SIZE);
    return true;
}

// The heap is new and starts small, so that its peak is the trace's doing alone.
static bool run_on_new_heap(struct replay *replay)
{
    struct cairn_config config = kheap_hooks();

    config.initial_size = FIRST_BUCKET_SIZE;
    replay->heap = cairn_heap_create(&config);
    if (replay->heap == NULL)
        return fail(0, "out of memory for a new heap");
    bool passed = run_calls(replay);
    cairn_heap_destroy(replay->heap);
    return passed;
}

static bool replay_text(const void *text, size_t size)
{
    struct replay replay = {0};
    struct trace *trace = &replay.trace;
    bool passed = false;

    if (!trace_open(trace, text, size))
        return fail(trace->line, trace->error);

    bool *live = kcalloc(trace->id_count, sizeof(*live));
    replay.slots = kcalloc(trace->id_count, sizeof(*replay.slots));
    if (live == NULL || replay.slots == NULL)
        fail(0, "out of memory for the table of IDs; use lower IDs or more RAM");
    else if (!trace_check_ids(trace, live))
        fail(trace->line, trace->error);
    else
        passed = run_on_new_heap(&replay);
    kfree(replay.slots);
    kfree(live);
    return passed;
}

// Counts from 1. Returns null unless `word` is the number of a module.
static const struct boot_module *find_module(const char *word)
{
    uint32_t number;

    return words_to_number(word, &number) && number > 0 ? module_at(number - 1) : NULL;
}

static bool replay_command(const char *const *arguments)
{
    if (module_at(0) == NULL)
        return fail(0, "no boot module; pass a trace with QEMU's -initrd or GRUB's module");

    const struct boot_module *module = find_module(arguments[0] == NULL ? "1" : arguments[0]);
    if (module == NULL)
        return fail(0, "no such boot module; give its number, counting from 1");
    const void *text = module_map(module);
    if (text == NULL) {
        kheap_trim();
        text = module_map(module);
    }
    if (text == NULL)
        return fail(0, "no room to map the boot module");
    bool passed = replay_text(text, module->size);
    module_unmap(text);
    return passed;
}

SHELL_COMMAND(replay, .usage = "[MODULE]", .summary = "run the allocation trace in a boot module",
              .details =
                  "Runs the trace on a new heap, checks every block's contents, and prints the\n"
                  "peak use. MODULE counts from 1, the default. Pass the trace with -initrd in\n"
                  "QEMU, or as a module in GRUB.\n",
              .max_arguments = 1, .run = replay_command);
