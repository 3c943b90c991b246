// The sweeps of a RAM test. Each verifies what the one before it wrote, and writes the next values.
//
// The caller takes every page through one sweep before it starts the next. That reveals
// aliasing, where two addresses lead to the same cell.
#ifndef MM_PHYS_RAM_TEST_H
#define MM_PHYS_RAM_TEST_H

#include "arch/x86/page.h"

#define RAM_TEST_SWEEPS 4

struct ram_error {
    phys_addr address; // of a 32-bit word
    uint32_t expected;
    uint32_t found;
};

typedef void ram_error_handler(struct ram_error error, void *context);

// Says in a few words what a sweep does.
const char *ram_test_describe(unsigned sweep);

// Sweeps the page `frame`, which is mapped at `words`. Each wrong word goes to `handle`.
void ram_test_page(unsigned sweep, phys_addr frame, volatile uint32_t *words,
                   ram_error_handler *handle, void *context);

#endif
