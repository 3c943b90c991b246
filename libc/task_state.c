// newlib's state for each task: errno, the places of `strtok` and `rand`, and the big numbers with
// which it converts floating point to and from text.
#include <reent.h>
#include <stdlib.h>

#include <cairn/kernel.h>

#include "arch/x86/irqflags.h"
#include "kernel/core/bug.h"
#include "kernel/core/hooks.h"
#include "kernel/sched/task.h"
#include "libc/glue.h"

// newlib reuses these and never frees them.
struct big_number {
    struct big_number *next;
    char bytes[];
};

static _Thread_local struct _reent state;
static _Thread_local struct big_number *big_numbers;

// scripts/app/newlib.py makes newlib call this in place of `_calloc_r`.
void *__cairn_big_number(struct _reent *unused, size_t count, size_t size);

struct _reent *__getreent(void)
{
    if (!state._stdout)
        _REENT_INIT_PTR_ZEROED(&state);
    return &state;
}

// A printf cannot fail for want of one, so `fail each` must not pretend that it does.
void *__cairn_big_number(struct _reent *unused, size_t count, size_t size)
{
    (void)unused;
    struct fault_state *faults = core_hooks.current_fault_state();
    uint32_t eflags = irq_save(); // so that the task is not killed before the number is listed
    faults->spared = true;
    struct big_number *number = kcalloc(1, sizeof(*number) + count * size);
    faults->spared = false;
    if (number) {
        number->next = big_numbers;
        big_numbers = number;
    }
    irq_restore(eflags);
    if (!number)
        bug_report_and_abandon("abort", "in the C library: no memory to convert floating point");
    return number->bytes;
}

static void release_state(task_id id)
{
    (void)id;
    while (big_numbers) {
        struct big_number *number = big_numbers;
        big_numbers = number->next;
        kfree(number);
    }
    // The program's own `free` need not take null.
    if (state._cvtbuf)
        free(state._cvtbuf);
    if (state._sig_func)
        free(state._sig_func);
}

LIBC_CONSTRUCTOR static void start(void)
{
    static struct task_exit_hook hook = {.run = release_state};
    task_on_exit(&hook);
}
