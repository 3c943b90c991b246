// A stale or accidental pointer hides a leak, so whatever cannot hold a block is left out: the
// globals that mk/properties.mk names, dead stack, ended tasks, and the shell's and the idle tasks.
#include "kernel/debug/leaks/roots.h"

#include "arch/x86/interrupts.h"
#include "arch/x86/switch.h"
#include "kernel/debug/blocks/blocks.h"
#include "kernel/debug/kasan/fake_stack.h"
#include "kernel/debug/leaks/stop_the_world.h"
#include "kernel/sched/kasan.h"
#include "kernel/sched/task_list.h"
#include "lib/bits.h"
#include "lib/string.h"
#include "mm/shadow/shadow.h"
#include "mm/vm/layout.h"

#define FIBER_REACH (128 * KIB) // how much is scanned of a stack that came straight from `mmap`

// What a frame pointer points to.
struct call_frame {
    const struct call_frame *caller;
    const void *return_address;
    const void *first_argument;
};

// From linker.ld.
extern char app_data_start[], app_data_end[], app_bss_start[], app_bss_end[];
extern char scanned_data[], scanned_bss[];

const struct root_range roots_of_app[ROOTS_APP_RANGES] = {
    {app_data_start, app_data_end},
    {app_bss_start, app_bss_end},
};

void kasan_clear_stack(uintptr_t base, size_t size)
{
    memset((void *)base, 0, size);
}

static void follow_range(struct reach *reach, const void *start, const void *end)
{
    reach_from_range(reach, (uintptr_t)start, (uintptr_t)end - (uintptr_t)start);
}

// Returns the registers of a task that an interrupt stopped, or null if it waits of its own accord.
static const struct interrupt_frame *find_interrupt(const struct call_frame *frame, const void *end)
{
    for (; (const void *)(frame + 1) <= end; frame = frame->caller) {
        if (frame->return_address == interrupts_return)
            return frame->first_argument;
        if (frame->caller <= frame)
            break;
    }
    return NULL;
}

// The task is on a stack that the program made. Where its own stack is live is then not known.
static void follow_fiber(struct reach *reach, const struct task_info *task, uintptr_t esp)
{
    reach_from_range(reach, task->stack_base, task->stack_size);
    reach_from_pointer(reach, esp);
    if (blocks_holding(esp) || esp - (uintptr_t)image_start < (uintptr_t)(image_end - image_start))
        return;
    uintptr_t end = align_up(esp, PAGE_SIZE);
    while (end - esp < FIBER_REACH && shadow_covers(end, 1))
        end += PAGE_SIZE;
    reach_from_range(reach, esp, end - esp);
}

static void follow_stack(struct reach *reach, const struct task_info *task)
{
    const void *end = (const void *)(task->stack_base + task->stack_size);
    const struct saved_registers *saved = (const void *)task->stack_pointer;
    uintptr_t frame = task->state == TASK_STATE_RUNNING ? stopped_cpu_frame(task->cpu) : saved->ebp;
    uintptr_t esp = task->state == TASK_STATE_RUNNING ? frame : task->stack_pointer;
    if (esp - task->stack_base >= task->stack_size) {
        follow_fiber(reach, task, esp);
        return;
    }
    const void *registers = NULL;
    if (frame != 0 && frame >= task->stack_base)
        registers = find_interrupt((const struct call_frame *)frame, end);
    follow_range(reach, registers ? registers : saved, end);
}

// Of a task's own structure, only the argument can be a pointer of the user's.
static void follow_tasks(struct reach *reach)
{
    for (const struct task *task = task_list_oldest(); task; task = task->newer)
        reach_keep_unscanned(reach, (uintptr_t)task);
    for (const struct task *task = task_list_oldest(); task; task = task->newer) {
        if (task->permanent || task->info.state == TASK_STATE_ENDED)
            continue;
        reach_from_pointer(reach, (uintptr_t)task->argument);
        follow_stack(reach, &task->info);
    }
}

static void follow_fake_frame(uintptr_t start, size_t size, void *reach)
{
    reach_from_range(reach, start, size);
}

void roots_follow_app(struct reach *reach)
{
    for (size_t i = 0; i < ROOTS_APP_RANGES; i++)
        follow_range(reach, roots_of_app[i].start, roots_of_app[i].end);
}

void roots_follow_all(struct reach *reach)
{
    follow_tasks(reach);
    fake_stack_visit(follow_fake_frame, reach);
    follow_range(reach, scanned_data, app_bss_end);
    follow_range(reach, scanned_bss, image_end);
}
