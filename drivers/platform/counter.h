// A hardware counter that wraps, and its conversion to time. It also runs in host tests.
#ifndef DRIVERS_PLATFORM_COUNTER_H
#define DRIVERS_PLATFORM_COUNTER_H

#include <stdbool.h>
#include <stdint.h>

#define MICROSECONDS_PER_MILLISECOND 1000U
#define MICROSECONDS_PER_SECOND      1000000U

struct counter {
    const char *name;
    uint64_t (*read)(void); // counts up
    uint64_t mask;          // the bits that count
    uint64_t hertz;
    uint64_t last; // the latest reading
    uint64_t total;
};

// Starts the total at 0. Returns false if the counter stands still for a bounded number of reads.
bool counter_start(struct counter *counter);

// The time since `counter_start`. Time is lost if the counter wraps fully between two calls.
uint64_t counter_microseconds(struct counter *counter);

// Measures the rate of a counter of 32 bits or more, in about 10 ms. Returns 0 if either is stuck.
uint64_t counter_measure(uint64_t (*read)(void), struct counter *reference);

#endif
