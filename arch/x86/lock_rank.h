// The order in which the kernel's spinlocks nest: the holder of one may take only those further
// down the list. The debug kernel checks that, and its reports use these names.
#ifndef ARCH_X86_LOCK_RANK_H
#define ARCH_X86_LOCK_RANK_H

#include <stdbool.h>

#define LOCK_RANKS(RANK)                                                                           \
    RANK(SOAK, "soak test")                                                                        \
    RANK(PRIVATE_HEAP_LIST, "private heap list")                                                   \
    RANK(SCHEDULER, "scheduler")                                                                   \
    RANK(TIMERS, "timers")                                                                         \
    RANK(POOLS, "pools")                                                                           \
    RANK(QUARANTINE, "quarantine")                                                                 \
    RANK(PRIVATE_HEAP, "private heap")                                                             \
    RANK(KERNEL_HEAP, "kernel heap")                                                               \
    RANK(MANAGERS, "MemoryManagers")                                                               \
    RANK(BLOCK_RECORDS, "block records")                                                           \
    RANK(VM, "virtual memory")                                                                     \
    RANK(BLOCK_HISTORY, "block history")                                                           \
    RANK(TLB, "TLB shootdown")                                                                     \
    RANK(FAULT_INJECTION, "fault injection")                                                       \
    RANK(REPORT, "bug report")                                                                     \
    RANK(CONSOLE, "console")                                                                       \
    RANK(TICK, "tick")                                                                             \
    RANK(CLOCK, "clock")                                                                           \
    RANK(RTC, "RTC")                                                                               \
    RANK(PCI_HANDLERS, "PCI handlers")                                                             \
    RANK(PCI, "PCI configuration")                                                                 \
    RANK(IRQ, "IRQ table")                                                                         \
    RANK(FAKE_STACK, "fake stack")

#define LOCK_RANK_CONSTANT(rank, name) LOCK_RANK_##rank,

enum lock_rank {
    LOCK_RANK_NONE, // a user's own lock, which is not checked
    LOCK_RANKS(LOCK_RANK_CONSTANT) LOCK_RANK_COUNT
};

// False for LOCK_RANK_NONE, and for whatever is in a user's lock that was never cleared.
static inline bool lock_rank_is_valid(enum lock_rank rank)
{
    return rank > LOCK_RANK_NONE && rank < LOCK_RANK_COUNT;
}

#endif
