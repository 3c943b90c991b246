// The standard memory and string functions that the kernel has. On the host they are libc's.
#ifndef LIB_STRING_H
#define LIB_STRING_H

#include <stddef.h>

#if __STDC_HOSTED__ && !defined(__cairn__)
#include <string.h>
#else

#ifdef __cplusplus
extern "C" {
#endif

// NOLINTBEGIN(readability-redundant-declaration): <cairn/kernel.h> has these too
void *memcpy(void *to, const void *from, size_t size);
void *memmove(void *to, const void *from, size_t size);
void *memset(void *to, int byte, size_t size);
int memcmp(const void *left, const void *right, size_t size);
// NOLINTEND(readability-redundant-declaration)
void *memchr(const void *memory, int byte, size_t size);

size_t strlen(const char *text);
size_t strnlen(const char *text, size_t limit);
int strcmp(const char *left, const char *right);
int strncmp(const char *left, const char *right, size_t limit);
char *strchr(const char *text, int character);
char *strstr(const char *text, const char *part);

#ifdef __cplusplus
}
#endif

#endif

#endif
