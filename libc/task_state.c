// newlib's state for each task: errno, the places of `strtok` and `rand`, and the big numbers with
// which it converts floating point to and from text.
#include <reent.h>
#include <stdio.h>
#include <stdlib.h>

#include <cairn/kernel.h>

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
    faults->spared = true;
    struct big_number *number = kcalloc(1, sizeof(*number) + count * size);
    faults->spared = false;
    if (!number)
        return NULL;
    number->next = big_numbers;
    big_numbers = number;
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

// With no buffer for output, it stays in order with kprintf's, and a crash loses none.
LIBC_CONSTRUCTOR static void start(void)
{
    static struct task_exit_hook hook = {.run = release_state};
    static char input[BUFSIZ];

    task_on_exit(&hook);
    (void)setvbuf(stdout, NULL, _IONBF, 0);
    (void)setvbuf(stdin, input, _IOLBF, sizeof(input));
    libc_give_own_lock(stdin);
}
