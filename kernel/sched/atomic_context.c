// Reports waits in atomic context, at a rate that leaves the machine time for other work.
#include "kernel/sched/atomic_context.h"

#include <cairn/driver.h>
#include <cairn/task.h>

#include "drivers/platform/counter.h"
#include "kernel/core/bug.h"

#define RECENT_REPORTS 13 // a prime, since call sites are hashed by it

// A handler may be called again sooner than its report is printed. So a call site is reported once
// a second for each task.
static bool is_repeat(uintptr_t site)
{
    static uint32_t recent[RECENT_REPORTS];

    uint32_t second = (uint32_t)(clock_microseconds() / MICROSECONDS_PER_SECOND);
    uint32_t stamp = site ^ second << 24 ^ task_current() << 16;
    return __atomic_exchange_n(&recent[site % RECENT_REPORTS], stamp, __ATOMIC_RELAXED) == stamp;
}

void atomic_context_report_wait(const char *call)
{
    struct backtrace trace;
    backtrace_capture(&trace);
    if (!bug_is_caught() && is_repeat(trace.frames[0]))
        return;
    bug_begin("wait-in-atomic-context", "by %s, in a handler or under a spinlock", call);
    bug_add_backtrace(&trace);
    bug_end();
}
