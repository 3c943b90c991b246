// One kernel holds many cases, since a link takes longer than a boot. `app NAME` runs one.
#ifndef TESTS_SYSTEM_PROGRAMS_CASES_H
#define TESTS_SYSTEM_PROGRAMS_CASES_H

#include <cairn/kernel.h>

struct test_case {
    const char *name;
    void (*run)(void);
};

#define CASE(name)                                                                                 \
    static void name(void);                                                                        \
    static const struct test_case case_##name = {#name, name};                                     \
    static const struct test_case *const pointer_##name __attribute__((used, section("cases"))) =  \
        &case_##name;                                                                              \
    static void name(void)

extern const struct test_case *const __start_cases[], *const __stop_cases[];

// Returns 0, or 2 if there is no such case.
static inline int run_case(const char *name)
{
    for (const struct test_case *const *at = __start_cases; at < __stop_cases; at++) {
        if (__builtin_strcmp((*at)->name, name) == 0) {
            (*at)->run();
            return 0;
        }
    }
    return 2;
}

#endif
