// Adding a test to the `selftest` command. Part of <cairn/driver.h>.
// SPDX-License-Identifier: MIT
#ifndef CAIRN_DRIVER_TEST_H
#define CAIRN_DRIVER_TEST_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

struct cairn_test {
    const char *name;
    void (*run)(void);
};

// A program that has its own macro of one of these names keeps it.

// Defines a test: `TEST(disk_answers) { ... }`. The linker gathers a pointer to each.
#ifndef TEST
#define TEST(name)                                                                                 \
    static void TEST_##name(void);                                                                 \
    static const struct cairn_test cairn_entry_##name = {#name, TEST_##name};                      \
    static const struct cairn_test *const cairn_pointer_to_entry_##name                            \
        __attribute__((used, section("cairn_tests"))) = &cairn_entry_##name;                       \
    static void TEST_##name(void)
#endif

// A failed expectation prints its place and values, and ends the test with no destructor run. These
// belong in the test's own task, and not in a handler.
#ifndef EXPECT
#define EXPECT(condition) ((condition) ? (void)0 : cairn_test_fail(__FILE__, __LINE__, #condition))
#endif
#ifndef EXPECT_EQ
#define EXPECT_EQ(actual, expected)                                                                \
    cairn_test_expect_equal(__FILE__, __LINE__, #actual, (uint64_t)(actual), (uint64_t)(expected))
#endif

// Ends the test as skipped, as when its device is absent.
__attribute__((noreturn)) void cairn_test_skip(const char *reason);

// For the macros above.
__attribute__((noreturn)) void cairn_test_fail(const char *file, int line, const char *condition);
void cairn_test_expect_equal(const char *file, int line, const char *what, uint64_t actual,
                             uint64_t expected);

#ifdef __cplusplus
}
#endif

#endif
