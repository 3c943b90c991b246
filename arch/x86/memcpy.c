// memcpy, memmove and memset, by the string instructions and a word at a time.
#include <stdint.h>

#include "arch/x86/instructions.h"
#include "lib/bits.h"
#include "lib/string.h"

#define WORD_SIZE        sizeof(uint32_t)
#define ONE_IN_EACH_BYTE 0x01010101U

typedef uint32_t __attribute__((may_alias, aligned(1))) unaligned_word;

// Returns the bytes before the first word boundary. Word stores that straddle one are slow.
static size_t head_size(const void *to, size_t size)
{
    return min_size(-(uintptr_t)to % WORD_SIZE, size);
}

void *memcpy(void *to, const void *from, size_t size)
{
    size_t head = head_size(to, size);
    size_t tail = (size - head) % WORD_SIZE;
    if (UNLIKELY(head != 0))
        x86_copy_bytes(to, from, head);
    x86_copy_words((char *)to + head, (const char *)from + head, (size - head) / WORD_SIZE);
    if (tail != 0)
        x86_copy_bytes((char *)to + size - tail, (const char *)from + size - tail, tail);
    return to;
}

// A loop, since string instructions that run backwards are slow on every CPU.
static void copy_backwards(char *to, const char *from, size_t size)
{
    for (; size >= WORD_SIZE; size -= WORD_SIZE)
        *(unaligned_word *)(to + size - WORD_SIZE) =
            *(const unaligned_word *)(from + size - WORD_SIZE);
    for (; size > 0; size--)
        to[size - 1] = from[size - 1];
}

void *memmove(void *to, const void *from, size_t size)
{
    // The difference wraps to a large number when `to` is the lower. This memcpy runs forwards.
    if ((uintptr_t)to - (uintptr_t)from >= size)
        return memcpy(to, from, size);
    copy_backwards(to, from, size);
    return to;
}

void *memset(void *to, int byte, size_t size)
{
    size_t head = head_size(to, size);
    size_t tail = (size - head) % WORD_SIZE;
    if (UNLIKELY(head != 0))
        x86_fill_bytes(to, (uint8_t)byte, head);
    x86_fill_words((char *)to + head, (uint8_t)byte * ONE_IN_EACH_BYTE, (size - head) / WORD_SIZE);
    if (tail != 0)
        x86_fill_bytes((char *)to + size - tail, (uint8_t)byte, tail);
    return to;
}
