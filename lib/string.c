// The standard memory and string functions. Copies and fills go a word at a time.
#include "lib/string.h"

#include <stdint.h>

#include "arch/x86/instructions.h"
#include "lib/bits.h"

#define WORD_SIZE        sizeof(uint32_t)
#define ONE_IN_EACH_BYTE 0x01010101U

typedef uint32_t __attribute__((may_alias, aligned(1))) loose_word;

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
        *(loose_word *)(to + size - WORD_SIZE) = *(const loose_word *)(from + size - WORD_SIZE);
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

int memcmp(const void *left, const void *right, size_t size)
{
    const uint8_t *a = left;
    const uint8_t *b = right;
    size_t i = 0;
    while (size - i >= WORD_SIZE && *(const loose_word *)(a + i) == *(const loose_word *)(b + i))
        i += WORD_SIZE;
    while (i < size && a[i] == b[i])
        i++;
    return i == size ? 0 : a[i] - b[i];
}

void *memchr(const void *memory, int byte, size_t size)
{
    for (const uint8_t *at = memory; size > 0; size--, at++) {
        if (*at == (uint8_t)byte)
            return (void *)(uintptr_t)at;
    }
    return NULL;
}

size_t strnlen(const char *text, size_t limit)
{
    size_t length = 0;
    while (length < limit && text[length] != '\0')
        length++;
    return length;
}

size_t strlen(const char *text)
{
    return strnlen(text, PTRDIFF_MAX);
}

int strncmp(const char *left, const char *right, size_t limit)
{
    for (size_t i = 0; i < limit; i++) {
        if (left[i] != right[i] || left[i] == '\0')
            return (uint8_t)left[i] - (uint8_t)right[i];
    }
    return 0;
}

int strcmp(const char *left, const char *right)
{
    return strncmp(left, right, PTRDIFF_MAX);
}

char *strchr(const char *text, int character)
{
    return memchr(text, character, strlen(text) + 1);
}

char *strstr(const char *text, const char *part)
{
    size_t length = strlen(part);
    for (; strncmp(text, part, length) != 0; text++) {
        if (*text == '\0')
            return NULL;
    }
    return (char *)(uintptr_t)text;
}
