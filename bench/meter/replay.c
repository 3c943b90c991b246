// The measured calls and their statistics.
#include "bench/meter/replay.h"

#include "bench/meter/clock.h"
#include "bench/meter/pages.h"
#include "lib/bits.h"
#include "lib/string.h"

#define MAX_TALLIED_COST ((size_t)100000)
#define TAIL_SHARE       1000

// Keeps the compiler from moving work into or out of what is counted.
#if __has_attribute(noipa)
#define OPAQUE __attribute__((noipa))
#else
#define OPAQUE __attribute__((noinline))
#endif

// A copy at a fixed address, so that a call through it is one instruction, as a direct call is.
static struct allocator allocator;
static uint32_t calls_of_cost[MAX_TALLIED_COST + 1];

static OPAQUE uint32_t count_alloc(struct replay_block *block)
{
    uint32_t start = clock_now();

    block->address = allocator.alloc(block->size);
    return clock_now() - start;
}

static OPAQUE uint32_t count_free(const struct replay_block *block)
{
    uint32_t start = clock_now();

    allocator.free(block->address);
    return clock_now() - start;
}

static void tally(struct replay_result *result, uint32_t cost)
{
    result->calls++;
    result->instructions += cost;
    result->worst = max_size(result->worst, cost);
    calls_of_cost[min_size(cost, MAX_TALLIED_COST)]++;
}

static uint32_t cost_below_tail(const struct replay_result *result)
{
    uint32_t cost = min_size(result->worst, MAX_TALLIED_COST);
    uint32_t tail = calls_of_cost[cost];

    while (cost > 0 && tail <= result->calls / TAIL_SHARE)
        tail += calls_of_cost[--cost];
    return cost;
}

// Returns false if the heap has no room.
static bool run_call(const struct trace_call *call, struct replay_block *block,
                     struct replay_result *result)
{
    block->size = call->size;
    if (call->operation == TRACE_REALLOC) {
        // In a trace, a block stays live at size 0.
        block->address = allocator.realloc(block->address, max_size(call->size, 1));
    } else {
        uint32_t hooks_before = pages_instructions();
        uint32_t cost = call->operation == TRACE_ALLOC ? count_alloc(block) : count_free(block);
        tally(result, cost - (pages_instructions() - hooks_before));
    }
    result->address_bits |= (uintptr_t)block->address;
    return block->address != NULL;
}

static bool fail(struct trace *trace, const char *error)
{
    trace->error = error;
    return false;
}

bool replay_run(struct trace *trace, const struct allocator *chosen, size_t initial_size,
                struct replay_block *blocks, struct replay_result *result)
{
    struct trace_call call;
    size_t live_bytes = 0;

    *result = (struct replay_result){0};
    memset(blocks, 0, trace->id_count * sizeof(*blocks));
    allocator = *chosen;
    if (!allocator.create(initial_size))
        return fail(trace, "the meter's machine has no room for the heap");

    while (trace_next(trace, &call)) {
        live_bytes = live_bytes - blocks[call.id].size + call.size;
        if (!run_call(&call, &blocks[call.id], result))
            return fail(trace, "the meter's machine is out of memory");
        result->peak_live_bytes = max_size(result->peak_live_bytes, live_bytes);
    }
    result->p999 = cost_below_tail(result);
    return !allocator.check || allocator.check() || fail(trace, "the heap is damaged");
}
