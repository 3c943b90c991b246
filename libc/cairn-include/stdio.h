// Adds two functions of POSIX, which newlib has under other names.
#include_next <stdio.h>

#if __POSIX_VISIBLE >= 200809 && !defined(_COMPILING_NEWLIB) && !defined(CAIRN_STDIO_H)
#define CAIRN_STDIO_H

__BEGIN_DECLS
ssize_t getline(char **__line, size_t *__size, FILE *__stream) __asm__("__getline");
ssize_t getdelim(char **__line, size_t *__size, int __end, FILE *__stream) __asm__("__getdelim");
__END_DECLS

#endif
