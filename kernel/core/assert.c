// Reports a failed ASSERT in the debug kernel.
#include "lib/assert.h"

#include "arch/x86/irqflags.h"
#include "kernel/core/bug.h"
#include "kernel/core/console.h"

void cairn_assert_failed(const char *expression, const char *file, int line)
{
    struct kernel_backtrace calls;
    backtrace_capture_kernel(&calls);

    bool irqs_were_on = irqs_enabled();
    if (!irqs_were_on)
        console_seize(); // the code that failed may hold the console's lock

    bug_begin("assertion-failure", "at %s:%d: %s", file, line, expression);
    bug_add_kernel_backtrace(&calls);
    bug_end_fault(irqs_were_on);
}
