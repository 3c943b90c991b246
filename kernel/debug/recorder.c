// Sends each allocation and free of the app to the emulator, for `make profile`.
//
// A message is a letter and its fields, low byte first. tools/profile/recording.py reads them.
//
//     'T' slot:1 frames:4*8                      the slot now stands for this backtrace
//     'A' slot:1 address:4 size:4                an allocation
//     'R' slot:1 address:4 size:4 replaced:4     a resize
//     'F' address:4                              a free, perhaps of a block that was left out
//
// Nothing is buffered, so a crash or a hang loses nothing. The tracker's lock keeps messages whole.
#include "arch/x86/instructions.h"
#include "kernel/core/symbols.h"
#include "kernel/debug/blocks/tracker.h"
#include "lib/string.h"

#define RECORDER_PORT 0x5E9 // not 0xE9, where an app may print
#define SLOT_BITS     8
#define GOLDEN_RATIO  0x9E3779B1U

// The first priority that is not the compiler's own, so the app's constructors are recorded.
#define EARLIEST_CONSTRUCTOR 101

// Each byte is a slow port write, so a backtrace is sent only once while it keeps its slot.
static struct backtrace slots[1U << SLOT_BITS];
static task_id shell_task;

static void send_byte(uint8_t byte)
{
    x86_out8(RECORDER_PORT, byte);
}

static void send_word(uint32_t word)
{
    for (unsigned shift = 0; shift < 32; shift += 8)
        send_byte((uint8_t)(word >> shift));
}

// Returns the slot that stands for `trace`, having sent it if it is new.
static uint8_t slot_for(const struct backtrace *trace)
{
    uint32_t hash = 0;
    for (size_t i = 0; i < trace->count; i++)
        hash = (hash + trace->frames[i]) * GOLDEN_RATIO;
    uint8_t slot = (uint8_t)(hash >> (32 - SLOT_BITS));

    if (memcmp(&slots[slot], trace, sizeof(*trace)) != 0) {
        slots[slot] = *trace;
        send_byte('T');
        send_byte(slot);
        for (size_t i = 0; i < BACKTRACE_DEPTH; i++)
            send_word(trace->frames[i]);
    }
    return slot;
}

// The shell's task runs the app's constructors, but also allocates for itself.
static bool is_by_app(const struct block_event *event)
{
    for (size_t i = 0; i < event->trace->count; i++) {
        if (symbols_is_in_app(event->trace->frames[i]))
            return true;
    }
    return event->task->id != shell_task;
}

// The bytes of such a block are counted already, with the block that holds its region.
static bool lies_in_another_block(const struct block_record *record)
{
    if (!source_nests(record->source))
        return false;
    const struct block_record *host = blocks_holding(record->node.address - 1);
    return host && host->live;
}

static void allocated(struct block_record *record, const struct block_request *request)
{
    if (!is_by_app(&record->allocated) || lies_in_another_block(record))
        return;
    uint8_t slot = slot_for(record->allocated.trace);
    send_byte(request->replaced ? 'R' : 'A');
    send_byte(slot);
    send_word(record->node.address);
    send_word(record->size);
    if (request->replaced)
        send_word((uintptr_t)request->replaced);
}

static void freed(const struct block_record *record)
{
    send_byte('F');
    send_word(record->node.address);
}

__attribute__((constructor(EARLIEST_CONSTRUCTOR))) static void start_recording(void)
{
    static struct block_observer observer = {.allocated = allocated, .freed = freed};
    shell_task = task_current();
    blocks_observe(&observer);
}
