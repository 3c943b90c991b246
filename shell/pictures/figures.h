// Short sizes and percentages for the pictures: the output of `heap`, `pages`, `vm` and `top`.
#ifndef SHELL_PICTURES_FIGURES_H
#define SHELL_PICTURES_FIGURES_H

#include <stddef.h>
#include <stdint.h>

struct figure {
    char text[sizeof("1023.9G")];
};

// Such as 640B, 4K or 15.7M, rounded down. Only an exact size has no decimal.
struct figure figures_size(uint64_t bytes);

// Such as 40%, to the nearest. It is <1% or >99% where 0% or 100% would not be exact.
struct figure figures_percent(uint64_t part, uint64_t whole);

// The ending of a noun that follows `count`.
static inline const char *figures_plural(size_t count)
{
    return count == 1 ? "" : "s";
}

#endif
