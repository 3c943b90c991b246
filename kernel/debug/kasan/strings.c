// The memory and string functions as instrumented code sees them: mk/debug.mk renames its calls, as
// KASAN's interceptors do. Each checks just the bytes that the real one touches.
#include "kernel/debug/kasan/access.h"
#include "lib/bits.h"
#include "lib/string.h"

__typeof__(memcpy) checked_memcpy, checked_memmove;
__typeof__(memset) checked_memset;
__typeof__(memcmp) checked_memcmp;
__typeof__(memchr) checked_memchr;
__typeof__(strlen) checked_strlen;
__typeof__(strnlen) checked_strnlen;
__typeof__(strcmp) checked_strcmp;
__typeof__(strncmp) checked_strncmp;
__typeof__(strchr) checked_strchr;
__typeof__(strstr) checked_strstr;

static void check_read(const void *memory, size_t size)
{
    access_check((uintptr_t)memory, size, false);
}

static void check_write(void *memory, size_t size)
{
    access_check((uintptr_t)memory, size, true);
}

void *checked_memcpy(void *to, const void *from, size_t size)
{
    check_read(from, size);
    check_write(to, size);
    return memcpy(to, from, size);
}

void *checked_memmove(void *to, const void *from, size_t size)
{
    check_read(from, size);
    check_write(to, size);
    return memmove(to, from, size);
}

void *checked_memset(void *to, int byte, size_t size)
{
    check_write(to, size);
    return memset(to, byte, size);
}

// It may read all of both, even past a difference.
int checked_memcmp(const void *left, const void *right, size_t size)
{
    check_read(left, size);
    check_read(right, size);
    return memcmp(left, right, size);
}

// For the functions below, the length read is known only after the search, so the check follows it.
void *checked_memchr(const void *memory, int byte, size_t size)
{
    char *found = memchr(memory, byte, size);
    check_read(memory, found ? (size_t)(found - (const char *)memory) + 1 : size);
    return found;
}

size_t checked_strnlen(const char *text, size_t limit)
{
    size_t length = strnlen(text, limit);
    check_read(text, min_size(length + 1, limit));
    return length;
}

size_t checked_strlen(const char *text)
{
    return checked_strnlen(text, PTRDIFF_MAX);
}

int checked_strncmp(const char *left, const char *right, size_t limit)
{
    size_t same = 0;
    while (same < limit && left[same] == right[same] && left[same] != '\0')
        same++;
    check_read(left, min_size(same + 1, limit));
    check_read(right, min_size(same + 1, limit));
    return strncmp(left + same, right + same, limit - same);
}

int checked_strcmp(const char *left, const char *right)
{
    return checked_strncmp(left, right, PTRDIFF_MAX);
}

char *checked_strchr(const char *text, int character)
{
    char *found = strchr(text, character);
    check_read(text, (found ? (size_t)(found - text) : strlen(text)) + 1);
    return found;
}

char *checked_strstr(const char *text, const char *part)
{
    size_t length = checked_strlen(part);
    char *found = strstr(text, part);
    check_read(text, found ? (size_t)(found - text) + length : strlen(text) + 1);
    return found;
}
