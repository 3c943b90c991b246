// 64-bit atomics, for which the compiler calls functions, since a 486 has no instruction.
#include "arch/x86/spinlock.h"

static struct spinlock lock;

// The names are the compiler's built-in functions, so C can define them only by a label. A first
// read, outside the lock, lets a bad pointer end the task and not the kernel.
#define ATOMIC(type, name, ...)                                                                    \
    type atomic_##name##_8(__VA_ARGS__) __asm__("__atomic_" #name "_8");                           \
    type atomic_##name##_8(__VA_ARGS__)

#define READ_MODIFY_WRITE(name, result)                                                            \
    ATOMIC(uint64_t, name, volatile uint64_t *place, uint64_t operand)                             \
    {                                                                                              \
        (void)*place;                                                                              \
        spin_lock(&lock);                                                                          \
        uint64_t old = *place;                                                                     \
        *place = (result);                                                                         \
        spin_unlock(&lock);                                                                        \
        return old;                                                                                \
    }

READ_MODIFY_WRITE(store, operand)
READ_MODIFY_WRITE(exchange, operand)
READ_MODIFY_WRITE(fetch_add, old + operand)
READ_MODIFY_WRITE(fetch_sub, old - operand)
READ_MODIFY_WRITE(fetch_and, (old & operand))
READ_MODIFY_WRITE(fetch_or, old | operand)
READ_MODIFY_WRITE(fetch_xor, old ^ operand)

ATOMIC(uint64_t, load, const volatile uint64_t *place)
{
    (void)*place;
    spin_lock(&lock);
    uint64_t value = *place;
    spin_unlock(&lock);
    return value;
}

ATOMIC(bool, compare_exchange, volatile uint64_t *place, uint64_t *expected, uint64_t desired)
{
    uint64_t wanted = *expected;
    (void)*place;
    spin_lock(&lock);
    uint64_t old = *place;
    if (old == wanted)
        *place = desired;
    spin_unlock(&lock);
    if (old != wanted)
        *expected = old;
    return old == wanted;
}
