// A library for the tests to open with RTLD_DEEPBIND.
#include "tests/preload/plugin.h"

#include <stdlib.h>
#include <string.h>

static void *allocate(size_t size)
{
    return malloc(size);
}

static char *duplicate(const char *text)
{
    return strdup(text);
}

static void release(void *block)
{
    free(block);
}

const struct plugin plugin = {allocate, duplicate, release};
