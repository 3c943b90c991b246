// Runs a trace on a new heap, and counts the instructions of each alloc and free.
#ifndef BENCH_METER_REPLAY_H
#define BENCH_METER_REPLAY_H

#include "bench/meter/allocator.h"
#include "lib/trace.h"

struct replay_block {
    void *address;
    size_t size;
};

struct replay_result {
    uint32_t calls; // allocs and frees; reallocs run uncounted, since copying would dominate
    uint64_t instructions;
    uint32_t p999; // the 99.9th percentile of instructions in a call
    uint32_t worst;
    size_t peak_live_bytes;
    uintptr_t address_bits; // the OR of every block's address, which shows their alignment
};

// Reads `trace`, whose IDs are checked, to its end. `blocks` is scratch space for `id_count`
// blocks. Call it once for each boot. Returns false with the trace's `error` and `line` set.
bool replay_run(struct trace *trace, const struct allocator *chosen, size_t initial_size,
                struct replay_block *blocks, struct replay_result *result);

#endif
