// What a failed ASSERT does in a host test: it ends the program, as a sanitizer's report does.
#include "lib/assert.h"

#include <stdio.h>
#include <stdlib.h>

// Every sanitizer's runtime has this.
void __sanitizer_print_stack_trace(void);

void cairn_assert_failed(const char *expression, const char *file, int line)
{
    (void)fprintf(stderr, "%s:%d: ASSERT(%s) failed\n", file, line, expression);
    __sanitizer_print_stack_trace();
    abort();
}
