// The `fail` command.
#include <cairn/kernel.h>

#include "kernel/debug/leaks/injection.h"
#include "kernel/debug/leaks/trials.h"
#include "lib/words.h"
#include "shell/shell.h"

#define DEFAULT_SEED 1
#define DEFAULT_RUNS 1000

static bool show(void)
{
    struct injection_status status = injection_status();
    if (status.plan.nth != 0)
        kprintf("fail: nth %u", status.plan.nth);
    else if (status.plan.percent != 0)
        kprintf("fail: percent %u with seed %u", status.plan.percent, status.plan.seed);
    else
        kprintf("fail: off");
    if (status.allocations != 0)
        kprintf("; %u of %u allocations have failed", status.failures, status.allocations);
    kprintf("\n");
    return true;
}

static bool adopt(struct injection_plan plan)
{
    injection_set(plan);
    return show();
}

static bool fail_nth(const char *const *words)
{
    struct injection_plan plan = {0};
    return shell_parse_number("fail: N", words[0], 1, UINT32_MAX, &plan.nth) && adopt(plan);
}

static bool fail_percent(const char *const *words)
{
    struct injection_plan plan = {.seed = DEFAULT_SEED};
    return shell_parse_number("fail: P", words[0], 1, INJECTION_WHOLE, &plan.percent) &&
           (!words[1] || shell_parse_number("fail: SEED", words[1], 0, UINT32_MAX, &plan.seed)) &&
           adopt(plan);
}

static bool fail_each(const char *const *words)
{
    uint32_t runs = DEFAULT_RUNS;
    return (!words[0] || shell_parse_number("fail: RUNS", words[0], 1, UINT16_MAX, &runs)) &&
           trials_run((uint16_t)runs);
}

static bool fail(const char *const *arguments)
{
    size_t count = 0;
    while (arguments[count])
        count++;
    if (count == 0)
        return show();
    if (words_equal(arguments[0], "nth") && count <= 2)
        return fail_nth(arguments + 1);
    if (words_equal(arguments[0], "percent"))
        return fail_percent(arguments + 1);
    if (words_equal(arguments[0], "each") && count <= 2)
        return fail_each(arguments + 1);
    if (words_equal(arguments[0], "off") && count == 1)
        return adopt((struct injection_plan){0});
    kprintf("fail: expected `nth N`, `percent P [SEED]`, `each [RUNS]` or `off`\n");
    return false;
}

SHELL_COMMAND(
    fail, .usage = "[HOW]", .summary = "make allocations fail, to test error paths",
    .details = "Alone, it shows the present choice. HOW is one of:\n"
               "  nth N              fail the Nth allocation from now\n"
               "  percent P [SEED]   fail that share; the same SEED picks the same ones\n"
               "  each [RUNS]        run `app` again and again, failing each allocation in turn\n"
               "  off                fail none\n",
    .keywords = "nth percent each off", .max_arguments = 3, .run = fail);
