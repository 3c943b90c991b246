// Runs tests and reports them as TAP, on the host and in the kernel.
#include "tests/harness/test.h"

#include "tests/harness/runner.h"

#define DEFAULT_SEED 1U

// As many as fit on a small screen, above the summary.
#define MAX_RECALLED_FAILURES 16U

// What __builtin_setjmp saves.
#define JUMP_BUFFER_WORDS 5

enum outcome {
    PASSED,
    FAILED,
    SKIPPED,
    OUTCOMES
};

typedef bool name_matcher(const char *name, const char *pattern);

// The linker marks the ends of the section that TEST fills.
extern const struct cairn_test *const first_test[] __asm__("__start_cairn_tests");
extern const struct cairn_test *const end_of_tests[] __asm__("__stop_cairn_tests");

static struct {
    const struct cairn_test *test;
    unsigned number;
    enum outcome outcome;
    bool seeded;
    uint32_t seed;
    uint32_t random_state;
    void *exit[JUMP_BUFFER_WORDS];
} current;

__attribute__((format(printf, 1, 2))) static void print(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    test_vprintf(format, arguments);
    va_end(arguments);
}

static bool starts_with(const char *text, const char *prefix)
{
    while (*prefix != '\0' && *text == *prefix) {
        text++;
        prefix++;
    }
    return *prefix == '\0';
}

static bool equals(const char *first, const char *second)
{
    return starts_with(first, second) && starts_with(second, first);
}

static bool contains(const char *text, const char *part)
{
    while (!starts_with(text, part)) {
        if (*text++ == '\0')
            return false;
    }
    return true;
}

// Never inlined, since __builtin_longjmp may not share a function with its __builtin_setjmp.
__attribute__((noreturn, noinline)) static void leave_test(enum outcome outcome)
{
    current.outcome = outcome;
    __builtin_longjmp(current.exit, 1);
}

void test_fail(const char *file, int line, const char *format, ...)
{
    print("not ok %u - %s\n# %s:%d: ", current.number, current.test->name, file, line);
    va_list arguments;
    va_start(arguments, format);
    test_vprintf(format, arguments);
    va_end(arguments);
    print("\n");
    if (current.seeded)
        print("# seed %lu\n", (unsigned long)current.seed);
    leave_test(FAILED);
}

void test_skip(const char *reason)
{
    print("ok %u - %s # SKIP %s\n", current.number, current.test->name, reason);
    leave_test(SKIPPED);
}

void cairn_test_fail(const char *file, int line, const char *condition)
{
    test_fail(file, line, "%s", condition);
}

void cairn_test_skip(const char *reason)
{
    test_skip(reason);
}

void cairn_test_expect_equal(const char *file, int line, const char *what, uint64_t actual,
                             uint64_t expected)
{
    if (actual != expected)
        test_fail(file, line, "%s is %llu (0x%llx), expected %llu (0x%llx)", what,
                  (unsigned long long)actual, (unsigned long long)actual,
                  (unsigned long long)expected, (unsigned long long)expected);
}

void test_expect_text(const char *file, int line, const char *what, const char *actual,
                      const char *expected)
{
    if (actual == NULL)
        test_fail(file, line, "%s is null, expected \"%s\"", what, expected);
    if (!equals(actual, expected))
        test_fail(file, line, "%s is \"%s\", expected \"%s\"", what, actual, expected);
}

void test_seed(uint32_t seed)
{
    current.seeded = true;
    current.seed = seed;
    current.random_state = seed;
}

// A Weyl sequence through MurmurHash3's finaliser: any seed is good, 0 included.
uint32_t test_random(uint32_t bound)
{
    current.random_state += 0x9E3779B9U;
    uint32_t value = current.random_state;
    value = (value ^ (value >> 16)) * 0x85EBCA6BU;
    value = (value ^ (value >> 13)) * 0xC2B2AE35U;
    value ^= value >> 16;
    return bound == 0 ? value : value % bound;
}

static enum outcome run_one(const struct cairn_test *test)
{
    current.test = test;
    current.number++;
    current.seeded = false;
    current.random_state = DEFAULT_SEED;
    if (__builtin_setjmp(current.exit) != 0)
        return current.outcome;
    current.test->run();
    print("ok %u - %s\n", current.number, current.test->name);
    return PASSED;
}

static unsigned count_matching(name_matcher *matches, const char *pattern)
{
    unsigned count = 0;
    for (const struct cairn_test *const *test = first_test; test != end_of_tests; test++) {
        if (matches((*test)->name, pattern))
            count++;
    }
    return count;
}

static void print_summary(const unsigned totals[OUTCOMES])
{
    print("%u passed, %u failed", totals[PASSED], totals[FAILED]);
    if (totals[SKIPPED] != 0)
        print(", %u skipped", totals[SKIPPED]);
    print("\n");
}

// On a screen, the reports themselves may have scrolled away by the end.
static void recall_failures(const struct cairn_test *const *failures, unsigned count)
{
    for (unsigned i = 0; i < count && i < MAX_RECALLED_FAILURES; i++)
        print("# failed: %s\n", failures[i]->name);
    if (count > MAX_RECALLED_FAILURES)
        print("# and %u more\n", count - MAX_RECALLED_FAILURES);
}

static bool run_matching(name_matcher *matches, const char *pattern)
{
    unsigned planned = count_matching(matches, pattern);
    print("TAP version 13\n1..%u\n", planned);
    if (planned == 0)
        print("# no test matches \"%s\"\n", pattern);

    unsigned totals[OUTCOMES] = {0};
    const struct cairn_test *failures[MAX_RECALLED_FAILURES] = {0};
    current.number = 0;
    for (const struct cairn_test *const *test = first_test; test != end_of_tests; test++) {
        if (!matches((*test)->name, pattern))
            continue;
        enum outcome outcome = run_one(*test);
        if (outcome == FAILED && totals[FAILED] < MAX_RECALLED_FAILURES)
            failures[totals[FAILED]] = *test;
        totals[outcome]++;
    }
    recall_failures(failures, totals[FAILED]);
    print_summary(totals);
    return planned != 0 && totals[FAILED] == 0;
}

bool test_run(const char *filter)
{
    return run_matching(contains, filter == NULL ? "" : filter);
}

bool test_run_exact(const char *name)
{
    return run_matching(equals, name);
}

void test_list(void)
{
    for (const struct cairn_test *const *test = first_test; test != end_of_tests; test++)
        print("%s\n", (*test)->name);
}
