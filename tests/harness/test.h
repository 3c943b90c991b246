// One test vocabulary for the host tests and the kernel's self-tests, in C and C++: that of
// the public header, and more.
#ifndef TESTS_HARNESS_TEST_H
#define TESTS_HARNESS_TEST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <cairn/driver/test.h>

#ifdef __cplusplus
extern "C" {
#endif

#define EXPECT_PTR(actual, expected) EXPECT_EQ((uintptr_t)(actual), (uintptr_t)(expected))
#define EXPECT_TEXT(actual, expected)                                                              \
    test_expect_text(__FILE__, __LINE__, #actual, actual, expected)

__attribute__((noreturn, format(printf, 3, 4))) void test_fail(const char *file, int line,
                                                               const char *format, ...);
__attribute__((noreturn)) void test_skip(const char *reason);
void test_expect_text(const char *file, int line, const char *what, const char *actual,
                      const char *expected);

// Seeds `test_random`. A failure prints the seed.
void test_seed(uint32_t seed);
// Returns a number below `bound`, or any 32-bit number if `bound` is 0.
uint32_t test_random(uint32_t bound);

// Runs the tests whose names contain `filter`, printing TAP and `N passed, N failed`.
// Returns true if some test matched and none failed.
bool test_run(const char *filter);

#ifdef __cplusplus
}
#endif

#endif
