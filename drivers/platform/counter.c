// Extends a counter to 64 bits, and measures one counter against another.
#include "drivers/platform/counter.h"

#include "lib/assert.h"

#define STUCK_READS        200000 // 0.2 s of port reads on a PC
#define SAMPLES            5
#define SAMPLES_PER_SECOND 500

static uint64_t advance(struct counter *counter)
{
    uint64_t now = counter->read();
    uint64_t step = (now - counter->last) & counter->mask;
    // A 64-bit counter never wraps, but one CPU's may lag behind another's.
    if ((int64_t)step > 0) {
        counter->last = now;
        counter->total += step;
    }
    return counter->total;
}

static bool await_step(struct counter *counter)
{
    uint64_t before = advance(counter);
    for (unsigned reads = 0; reads < STUCK_READS; reads++) {
        if (advance(counter) != before)
            return true;
    }
    return false;
}

bool counter_start(struct counter *counter)
{
    ASSERT(counter->mask != 0 && (counter->mask & (counter->mask + 1)) == 0);
    counter->last = counter->read();
    counter->total = 0;
    return await_step(counter);
}

uint64_t counter_microseconds(struct counter *counter)
{
    ASSERT(counter->hertz != 0);
    uint64_t total = advance(counter);
    // Whole seconds are converted separately, or the product would overflow within hours.
    return total / counter->hertz * MICROSECONDS_PER_SECOND +
           total % counter->hertz * MICROSECONDS_PER_SECOND / counter->hertz;
}

// A sample starts and ends just after `reference` advances, so even a slow one times it exactly.
static uint64_t sample_rate(uint64_t (*read)(void), struct counter *reference)
{
    if (!await_step(reference))
        return 0;
    uint64_t first = read();
    uint64_t start = reference->total;
    do {
        if (!await_step(reference))
            return 0;
    } while (reference->total - start < reference->hertz / SAMPLES_PER_SECOND);
    return (uint32_t)(read() - first) * reference->hertz / (reference->total - start);
}

// Takes the median, because an SMI or an emulator's host can stall the CPU during any sample.
uint64_t counter_measure(uint64_t (*read)(void), struct counter *reference)
{
    ASSERT(reference->hertz != 0);
    uint64_t sorted[SAMPLES];
    for (unsigned count = 0; count < SAMPLES; count++) {
        uint64_t rate = sample_rate(read, reference);
        unsigned place = count;
        for (; place > 0 && sorted[place - 1] > rate; place--)
            sorted[place] = sorted[place - 1];
        sorted[place] = rate;
    }
    return sorted[SAMPLES / 2];
}
