// The `selftest` command.
#include "kernel/core/console.h"
#include "kernel/core/run.h"
#include "lib/format.h"
#include "lib/words.h"
#include "shell/shell.h"
#include "tests/harness/runner.h"
#include "tests/harness/test.h"

void test_vprintf(const char *format, va_list arguments)
{
    console_print_list(format, arguments);
}

static bool selftest(const char *const *arguments)
{
    char filter[SHELL_LINE_SIZE];
    format_text(filter, sizeof(filter), "%s", arguments[0] ? arguments[0] : "");
    bool passed = test_run(words_to_lower(filter));
    if (!passed)
        run_mark_failed();
    return passed;
}

SHELL_COMMAND(selftest, .usage = "[NAME]", .summary = "run the self-tests",
              .details =
                  "Runs every test, or those whose names contain NAME, as in `selftest heap`.\n"
                  "Each gives a line that starts with `ok` or `not ok`.\n",
              .max_arguments = 1, .run = selftest);
