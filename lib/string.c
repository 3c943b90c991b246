// The standard functions that search and compare. arch/x86/memcpy.c has those that copy and fill.
#include "lib/string.h"

#include <stdint.h>

#define WORD_SIZE sizeof(uint32_t)

typedef uint32_t __attribute__((may_alias, aligned(1))) unaligned_word;

int memcmp(const void *left, const void *right, size_t size)
{
    const uint8_t *a = left;
    const uint8_t *b = right;
    size_t i = 0;
    while (size - i >= WORD_SIZE &&
           *(const unaligned_word *)(a + i) == *(const unaligned_word *)(b + i))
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
