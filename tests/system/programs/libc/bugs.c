// Bugs that happen inside the C library, or that it reports.
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../cases.h"

static const char *volatile long_name = "ethernet0";

CASE(overflow_in_strcpy)
{
    char *name = malloc(8);
    strcpy(name, long_name); // BUG: heap-buffer-overflow inside strcpy
}

CASE(overflow_in_sprintf)
{
    char name[8];
    sprintf(name, "%s", long_name); // BUG: stack-buffer-overflow inside sprintf
}

static int never_equal(const void *left, const void *right)
{
    return left < right ? 1 : -1;
}

CASE(overflow_in_qsort)
{
    static int values[4];
    qsort(values, 5, sizeof(*values), never_equal); // BUG: global-buffer-overflow inside qsort
}

CASE(overflow_in_fwrite)
{
    char *bytes = calloc(1, 4);
    fwrite(bytes, 1, 5, stdout); // BUG: heap-buffer-overflow inside fwrite
}

CASE(freed_text_in_printf)
{
    char *name = strdup(long_name);
    free(name);
    printf("%s\n", name); // BUG: use-after-free inside printf
}

CASE(null_in_strcpy)
{
    char *volatile nowhere = NULL;
    strcpy(nowhere, long_name); // BOTH: null-dereference inside strcpy
}

CASE(failed_assertion)
{
    assert(strlen(long_name) < 8); // BOTH: assertion-failure
}

CASE(aborts)
{
    abort(); // BOTH: abort
}

CASE(loses_a_copy)
{
    printf("%s\n", strdup(long_name)); // the leak
}
