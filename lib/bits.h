// Small helpers: sizes, branch hints, minimum and maximum, alignment and bit scans.
#ifndef LIB_BITS_H
#define LIB_BITS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define KIB ((size_t)1024)
#define MIB (1024 * KIB)

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))

#define LIKELY(condition)   __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)

static inline size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t max_size(size_t a, size_t b)
{
    return a > b ? a : b;
}

static inline bool is_power_of_two(size_t value)
{
    return value != 0 && (value & (value - 1)) == 0;
}

// `alignment` is a power of two.
static inline uintptr_t align_down(uintptr_t value, size_t alignment)
{
    return value & ~(uintptr_t)(alignment - 1);
}

// `alignment` is a power of two. The caller rules out a result that wraps.
static inline uintptr_t align_up(uintptr_t value, size_t alignment)
{
    return align_down(value + alignment - 1, alignment);
}

// `value` is not 0.
static inline unsigned lowest_bit(uint32_t value)
{
    return (unsigned)__builtin_ctz(value);
}

// `value` is not 0.
static inline unsigned highest_bit(uint32_t value)
{
    return 31 ^ (unsigned)__builtin_clz(value);
}

#endif
