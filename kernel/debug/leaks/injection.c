// Watches every request, and refuses those that the plan names.
#include "kernel/debug/leaks/injection.h"

#include <cairn/kernel.h>

#include "arch/x86/spinlock.h"
#include "kernel/core/console.h"
#include "kernel/core/report_layout.h"
#include "kernel/debug/leaks/search.h"
#include "kernel/sched/scheduler.h"

#define GOLDEN_RATIO 0x9E3779B1U

static struct spinlock lock = RANKED_SPINLOCK(LOCK_RANK_FAULT_INJECTION);
static struct injection_status status;

// Whether an allocation falls into the share depends on the seed and its number alone.
static uint32_t scramble(uint32_t value)
{
    value = (value ^ value >> 16) * GOLDEN_RATIO;
    value = (value ^ value >> 15) * GOLDEN_RATIO;
    return value ^ value >> 16;
}

static bool is_doomed(const struct injection_plan *plan, uint32_t number)
{
    if (plan->nth != 0)
        return number == plan->nth;
    return scramble(scramble(plan->seed) + number) % INJECTION_WHOLE < plan->percent;
}

static bool plan_covers_caller(void)
{
    if (status.plan.nth == 0 && status.plan.percent == 0)
        return false;
    const struct task *self = scheduler_current();
    return !self->permanent && self->info.id > status.plan.spared_id;
}

static bool refuses(const struct block_request *request)
{
    if (!plan_covers_caller() || scheduler_current()->fault_state.spared)
        return false;
    spin_lock(&lock);
    bool doomed = is_doomed(&status.plan, ++status.allocations);
    if (doomed) {
        status.failures++;
        status.size = request->size;
        backtrace_capture(&status.trace);
        if (status.plan.nth != 0 && status.plan.trial == 0)
            injection_print_failure(&status, "failing");
    }
    spin_unlock(&lock);
    return doomed;
}

static void allocated(struct block_record *record, const struct block_request *request)
{
    (void)request;
    if (plan_covers_caller())
        search_set_trial(record, status.plan.trial);
}

void injection_set(struct injection_plan plan)
{
    static struct block_observer observer = {.refuses = refuses, .allocated = allocated};
    static bool observing;
    if (!observing)
        blocks_observe(&observer);
    observing = true;

    spin_lock(&lock);
    status = (struct injection_status){.plan = plan};
    spin_unlock(&lock);
}

struct injection_status injection_status(void)
{
    spin_lock(&lock);
    struct injection_status copy = status;
    spin_unlock(&lock);
    return copy;
}

void injection_print_failure(const struct injection_status *failed, const char *verdict)
{
    // Too large for a small stack. A plan has one nth allocation, so callers come one at a time.
    static struct report_draft draft;
    static struct report_text text;
    draft.words.length = draft.backtrace_count = text.length = 0;
    report_text_add(&draft.words, "fail: %s allocation %u, of %zu byte%s:", verdict,
                    failed->plan.nth, failed->size, failed->size == 1 ? "" : "s");
    report_draft_add_backtrace(&draft, &(struct folded_backtrace){.trace = failed->trace});
    report_lay_out(&draft, &text);
    console_start_line();
    kprintf("%.*s\n", (int)text.length, text.bytes);
}
