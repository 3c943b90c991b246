// A task's life: how it is created, how it ends, and who releases what it leaves.
#include "kernel/sched/task.h"

#include <cairn/kernel.h>

#include "arch/x86/percpu_area.h"
#include "arch/x86/tls.h"
#include "kernel/core/panic.h"
#include "kernel/core/recovery.h"
#include "kernel/kmalloc/kmalloc.h"
#include "kernel/sched/group.h"
#include "kernel/sched/kasan.h"
#include "kernel/sched/task_list.h"
#include "lib/assert.h"
#include "lib/bits.h"
#include "lib/format.h"
#include "mm/vm/layout.h"
#include "mm/vm/vm.h"

static struct task_exit_hook *exit_hooks;

task_id task_current(void)
{
    return scheduler_current()->info.id;
}

void task_on_exit(struct task_exit_hook *hook)
{
    uint32_t eflags = scheduler_lock();
    hook->next = exit_hooks;
    __atomic_store_n(&exit_hooks, hook, __ATOMIC_RELEASE);
    scheduler_unlock(eflags);
}

// Takes a task that is in no list, and whose stack is out of use.
static void release(struct task *task)
{
    ASSERT(task != scheduler_current() && !task->permanent);
    mmap_free((void *)task->info.stack_base, task->info.stack_size / PAGE_SIZE);
    kfree(task);
}

void task_exit(void)
{
    struct task *self = scheduler_current();
    if (self->permanent || !scheduler_may_wait())
        panic("task_exit is called from %p, by the shell, in a handler or with interrupts off",
              __builtin_return_address(0));

    self->exiting = true;
    self->fault_state = (struct fault_state){0};
    recovery_discard_frames(self->info.stack_base + self->info.stack_size);
    const struct task_exit_hook *hook = __atomic_load_n(&exit_hooks, __ATOMIC_ACQUIRE);
    for (; hook; hook = hook->next)
        hook->run(self->info.id);
    private_heap_close(&self->heap);

    scheduler_lock();
    scheduler_wake(self, false);
    if (self->detached)
        task_list_remove(self);
    scheduler_leave(self->detached ? release : NULL);
}

static void start(void)
{
    scheduler_unlock(x86_read_eflags() | EFLAGS_INTERRUPTS);
    if (tls_room() != 0)
        tls_enter(__builtin_alloca(tls_room())); // it lasts, since this function never returns
    group_exit_if_killed();
    struct task *self = scheduler_current();
    self->faulted = !recovery_call(self->function, self->argument);
    self->permanent = false; // a daemon gets here only by a fault
    x86_enable_interrupts(); // the function may have left them off
    task_exit();
}

static void *map_stack(size_t pages)
{
    void *stack = vm_map_stack(pages);
    if (stack)
        return stack;
    kheap_trim();
    return vm_map_stack(pages);
}

// Returns a copy of `draft` that has a stack, or null.
static struct task *allocate(const struct task *draft, size_t stack_size)
{
    struct task *task = kmalloc(sizeof(*task));
    if (!task)
        return NULL;
    size_t pages = bytes_to_pages(max_size(stack_size, TASK_STACK_MIN) + tls_room());
    void *stack = map_stack(pages);
    if (!stack) {
        kfree(task);
        return NULL;
    }
    *task = *draft;
    task->info.stack_base = (uintptr_t)stack;
    task->info.stack_size = pages * PAGE_SIZE;
    scheduler_prepare(task, start);
    return task;
}

static task_id create(const char *name, void (*function)(void *argument), void *argument,
                      struct task_options wanted, bool is_daemon)
{
    if (!function || (wanted.pinned && wanted.cpu >= cpu_count()) ||
        wanted.stack_size > VM_RANGES_PAGES * PAGE_SIZE)
        return 0;

    // All that the caller points to is read first, so that a bad pointer loses no memory.
    struct task draft = {
        .info = {.pinned = wanted.pinned, .cpu = wanted.pinned ? wanted.cpu : 0},
        .function = function,
        .argument = argument,
        .detached = is_daemon,
        .permanent = is_daemon,
        .heap = {.limit = wanted.heap_limit},
    };
    format_text(draft.info.name, TASK_NAME_SIZE, "%.*s", TASK_NAME_SIZE - 1, name ? name : "");
    struct task *task =
        allocate(&draft, wanted.stack_size ? wanted.stack_size : TASK_STACK_DEFAULT);
    if (!task)
        return 0;

    uint32_t eflags = scheduler_lock();
    if (percpu_thread()->irq_depth == 0) { // a handler is not the task that it has interrupted
        task->group = scheduler_current()->group;
        task->killed = scheduler_current()->killed;
    }
    task_id id = task_list_add(task);
    if (id != 0)
        scheduler_make_ready(task);
    scheduler_unlock(eflags);
    if (id == 0)
        release(task);
    return id;
}

task_id task_create_ex(const char *name, void (*function)(void *argument), void *argument,
                       const struct task_options *options)
{
    return create(name, function, argument, options ? *options : (struct task_options){0}, false);
}

bool task_create_daemon(const char *name, void (*function)(void *argument), void *argument,
                        size_t stack_size)
{
    struct task_options options = {.stack_size = stack_size, .pinned = true, .cpu = 0};
    return create(name, function, argument, options, true) != 0;
}

task_id task_create(const char *name, void (*function)(void *argument), void *argument)
{
    return task_create_ex(name, function, argument, NULL);
}

// Whether `task`, which may be null, can still be joined or detached.
static enum task_result check_unclaimed(const struct task *task)
{
    if (!task)
        return TASK_UNKNOWN;
    return task->detached || task->joiner ? TASK_CLAIMED : TASK_OK;
}

// Whether `task` is `self`, or waits for it through a chain of joins.
static bool waits_for(const struct task *task, const struct task *self)
{
    while (self && self != task)
        self = self->joiner;
    return self != NULL;
}

KASAN_WIPES_STACK_BEFORE(task_join);
enum task_result task_join(task_id id)
{
    if (!scheduler_may_wait())
        return TASK_CANNOT_WAIT;
    struct task *self = scheduler_current();

    uint32_t eflags = scheduler_lock();
    struct task *task = task_list_find(id);
    enum task_result result = waits_for(task, self) ? TASK_DEADLOCK : check_unclaimed(task);
    if (result == TASK_OK) {
        task->joiner = self;
        if (task->info.state != TASK_STATE_ENDED &&
            scheduler_wait(task, WAIT_NO_DEADLINE) == WAIT_INTERRUPTED) {
            task->joiner = NULL;
            scheduler_unlock(eflags);
            task_exit();
        }
        task_list_remove(task);
    }
    scheduler_unlock(eflags);
    if (result != TASK_OK)
        return result;

    result = task->faulted ? TASK_FAULTED : TASK_OK;
    release(task);
    group_exit_if_killed();
    return result;
}

enum task_result task_detach(task_id id)
{
    uint32_t eflags = scheduler_lock();
    struct task *task = task_list_find(id);
    enum task_result result = check_unclaimed(task);
    bool ended = result == TASK_OK && task->info.state == TASK_STATE_ENDED;
    if (result == TASK_OK)
        task->detached = true;
    if (ended)
        task_list_remove(task);
    scheduler_unlock(eflags);
    if (ended)
        release(task);
    return result;
}

const char *task_result_text(enum task_result result)
{
    static const char *const texts[] = {
        [TASK_OK] = "done",
        [TASK_FAULTED] = "a fault ended the task",
        [TASK_UNKNOWN] = "no such task",
        [TASK_CLAIMED] = "the task is detached, or another is joining it",
        [TASK_DEADLOCK] = "the task is the caller, or waits for the caller",
        [TASK_CANNOT_WAIT] = "cannot wait in a handler or with interrupts off",
        [TASK_OVER_LIMIT] = "the heap already holds more than that",
    };
    return (size_t)result < ARRAY_SIZE(texts) ? texts[result] : "unknown result";
}
