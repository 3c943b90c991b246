// `fail each`. A trial is one run of the app with one allocation failing. Reports during it, and
// blocks that it allocates and loses, count against it.
#include "kernel/debug/leaks/trials.h"

#include <cairn/kernel.h>

#include "drivers/platform/clock.h"
#include "drivers/platform/counter.h"
#include "kernel/core/console.h"
#include "kernel/core/run.h"
#include "kernel/debug/leaks/injection.h"
#include "kernel/debug/leaks/report.h"
#include "kernel/debug/leaks/search.h"
#include "kernel/debug/leaks/snapshot.h"
#include "kernel/sched/app.h"
#include "kernel/sched/task.h"

#define APP_SECONDS        30 // after which a run counts as hung
#define STRAGGLER_SECONDS  1  // for the tasks that it leaves behind
#define EAGER_MICROSECONDS 10000

enum outcome {
    CLEAN,
    LEAKED,
    CRASHED,
    HUNG,
    NOT_RUN,
    OUTCOMES
};

void operator_delete(void *block) __asm__("_ZdlPv");
void operator_delete_array(void *block) __asm__("_ZdaPv");

static task_id newest_task(void)
{
    task_id newest = 0;
    for (struct task_info task = {0}; task_next(&task);)
        newest = task.id;
    return newest;
}

static bool have_ended(task_id first, task_id last)
{
    for (struct task_info task = {.id = first - 1}; task_next(&task) && task.id <= last;) {
        if (task.state != TASK_STATE_ENDED)
            return false;
    }
    return true;
}

// Polls, since a join would wait for ever for an app that hangs. It yields at first, as most runs
// are shorter than the shortest sleep.
static bool await_end(task_id first, task_id last, uint32_t seconds)
{
    uint64_t start = clock_microseconds();
    while (!have_ended(first, last)) {
        uint64_t waited = clock_microseconds() - start;
        if (waited >= (uint64_t)seconds * MICROSECONDS_PER_SECOND)
            return false;
        if (waited < EAGER_MICROSECONDS)
            task_yield();
        else
            task_sleep(1);
    }
    return true;
}

// A crash loses blocks as a matter of course, and so does `exit`, so such a run is not searched. A
// status other than 0 is a fair answer to a failed allocation.
static enum outcome run_trial(uint16_t trial)
{
    static const char *const no_arguments[] = {NULL};
    uint32_t failures = run_failures();
    task_id app = app_start("fail", no_arguments);
    if (app == 0)
        return NOT_RUN;
    bool ended = await_end(app, app, APP_SECONDS);
    task_detach(app);
    if (!ended)
        return HUNG;
    struct app_end end = app_finish(app);
    await_end(app, UINT32_MAX, STRAGGLER_SECONDS);
    blocks_drain(); // or each search would step over the freed blocks of all runs before
    if (run_failures() != failures)
        return CRASHED;
    if (end.status != 0 && injection_status().failures == 0) {
        app_print_status(end.status);
        return CRASHED;
    }
    if (end.exited)
        return CLEAN;

    if (!search_begin("fail"))
        return HUNG;
    struct leak_total lost = report_leaks(trial);
    search_end();
    return lost.blocks == 0 ? CLEAN : LEAKED;
}

static void print_verdict(enum outcome outcome, const struct injection_status *status)
{
    static const struct {
        const char *after_failure;
        const char *without_failure;
    } words[OUTCOMES] = {
        [LEAKED] = {"the leak above follows failed", "leaks"},
        [CRASHED] = {"the crash above follows failed", "crashes"},
        [HUNG] = {"the app hangs after failed", "hangs"},
    };
    if (outcome == CLEAN || outcome == NOT_RUN)
        return;
    console_start_line();
    if (status->failures != 0)
        injection_print_failure(status, words[outcome].after_failure);
    else
        kprintf("fail: the app %s with no failed allocation\n", words[outcome].without_failure);
}

static void free_lost_blocks(uint16_t trial)
{
    static void (*const frees[])(void *) = {
        [BLOCK_BY_MALLOC] = kfree,
        [BLOCK_BY_NEW] = operator_delete,
        [BLOCK_BY_NEW_ARRAY] = operator_delete_array,
    };
    for (uintptr_t address = 0;;) {
        blocks_lock();
        const struct block_record *found = search_next_lost(address, trial);
        struct block_record lost = found ? *found : (struct block_record){0};
        blocks_unlock();
        if (!found)
            return;
        address = lost.node.address;
        if (lost.source == BLOCK_FROM_HEAP || lost.source == BLOCK_FROM_GUARDED_PAGES)
            frees[lost.family]((void *)address);
    }
}

// Once the app's globals are restored, nothing refers to a trial's tasks and blocks. Without this
// they would pile up.
static void clear_away(const struct injection_plan *plan)
{
    for (struct task_info task = {.id = plan->spared_id}; task_next(&task);)
        task_detach(task.id);
    if (search_begin("fail")) {
        search_end();
        free_lost_blocks(plan->trial);
    }
}

bool trials_run(uint16_t most_runs)
{
    // Numbers go on from the last command's, whose blocks may still be there. They skip 0.
    static uint16_t trial;
    unsigned counts[OUTCOMES] = {0};
    unsigned runs = 0;
    struct snapshot snapshot;
    snapshot_take(&snapshot);

    for (bool more = true; more;) {
        if (runs == most_runs) {
            kprintf("fail: stopped at the limit; allocations after number %u were not tried\n",
                    runs);
            break;
        }
        trial = (uint16_t)(trial % UINT16_MAX + 1);
        struct injection_plan plan = {.nth = runs + 1, .trial = trial, .spared_id = newest_task()};
        injection_set(plan);
        enum outcome outcome = run_trial(trial);
        struct injection_status status = injection_status();
        injection_set((struct injection_plan){0});

        print_verdict(outcome, &status);
        counts[outcome]++;
        runs += outcome != NOT_RUN;
        more = status.failures != 0 && outcome != HUNG && outcome != NOT_RUN;
        if (outcome != HUNG && snapshot_restore(&snapshot))
            clear_away(&plan);
    }
    snapshot_release(&snapshot);
    console_start_line();
    kprintf("fail: %u runs, %u leaked, %u crashed, %u hung\n", runs, counts[LEAKED],
            counts[CRASHED], counts[HUNG]);
    return counts[CLEAN] == runs && counts[NOT_RUN] == 0;
}
