// Pages, physical addresses, and the boundaries that matter on a PC. It is plain C, so that the
// allocators can use it in host tests too.
#ifndef ARCH_X86_PAGE_H
#define ARCH_X86_PAGE_H

#include <stddef.h>
#include <stdint.h>

#define PAGE_SHIFT 12
#define PAGE_SIZE  ((size_t)1 << PAGE_SHIFT)

typedef uint64_t phys_addr;

// No allocator hands out page 0, so its address stands for failure.
#define PHYS_NONE ((phys_addr)0)

#define PHYS_1MIB  ((phys_addr)1 << 20)
#define PHYS_16MIB ((phys_addr)1 << 24)
#define PHYS_1GIB  ((phys_addr)1 << 30) // the end of the identity map
#define PHYS_4GIB  ((phys_addr)1 << 32) // the reach of two-level paging
#define PHYS_64GIB ((phys_addr)1 << 36) // the reach of PAE

// The last page boundary: as a limit it allows any address, and rounding it up does not wrap.
#define PHYS_MAX (~(phys_addr)(PAGE_SIZE - 1))

struct phys_range {
    phys_addr start;
    phys_addr end; // the first address past the range
};

static inline phys_addr phys_min(phys_addr a, phys_addr b)
{
    return a < b ? a : b;
}

static inline phys_addr phys_max(phys_addr a, phys_addr b)
{
    return a > b ? a : b;
}

static inline phys_addr phys_page_down(phys_addr address)
{
    return address & PHYS_MAX;
}

// `address` is at most PHYS_MAX.
static inline phys_addr phys_page_up(phys_addr address)
{
    return phys_page_down(address + PAGE_SIZE - 1);
}

static inline uint64_t phys_range_pages(struct phys_range range)
{
    return (range.end - range.start) >> PAGE_SHIFT;
}

static inline uint64_t pages_to_bytes(size_t pages)
{
    return (uint64_t)pages << PAGE_SHIFT;
}

// Rounds up, and cannot overflow.
static inline size_t bytes_to_pages(size_t bytes)
{
    return bytes / PAGE_SIZE + (bytes % PAGE_SIZE != 0);
}

#endif
