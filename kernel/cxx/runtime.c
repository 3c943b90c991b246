// Global constructors, and the functions of the Itanium C++ ABI that compiled code calls.
#include "kernel/cxx/runtime.h"

#include <stdbool.h>
#include <stdint.h>

#include "kernel/core/hooks.h"
#include "kernel/core/panic.h"
#include "kernel/cxx/managers.h"
#include "kernel/sched/task.h"

typedef void constructor(void);

// The 64 bits that the compiler keeps beside each local static.
struct guard {
    uint8_t initialised; // compiled code tests this byte itself
    task_id owner;       // the task that constructs the static, or 0
};

// From linker.ld, in order of priority.
extern constructor *const init_array_start[];
extern constructor *const init_array_end[];

void cxx_init(void)
{
    core_hooks.discard_objects = cxx_forget_managers;
    for (constructor *const *entry = init_array_start; entry < init_array_end; entry++)
        (*entry)();
}

int __cxa_atexit(void (*destructor)(void *), void *object, void *module);
int __cxa_guard_acquire(struct guard *guard);
void __cxa_guard_release(struct guard *guard);
void __cxa_pure_virtual(void);
void __cxa_deleted_virtual(void);

void *__dso_handle;

// A kernel never exits, so static objects are never destroyed and there is nothing to record.
int __cxa_atexit(void (*destructor)(void *), void *object, void *module)
{
    (void)destructor;
    (void)object;
    (void)module;
    return 0;
}

static bool is_initialised(const struct guard *guard)
{
    return __atomic_load_n(&guard->initialised, __ATOMIC_ACQUIRE);
}

// Waits a moment. Returns false if that is no use: the caller cannot sleep, and `owner` has no CPU.
static bool wait_for(const struct task_info *owner)
{
    return task_sleep(1) == TASK_OK || owner->state == TASK_STATE_RUNNING;
}

// Returns 1 if the caller is to initialise the static. A task that ended half way loses its claim.
int __cxa_guard_acquire(struct guard *guard)
{
    task_id self = task_current();
    for (;;) {
        task_id id = __atomic_load_n(&guard->owner, __ATOMIC_ACQUIRE);
        struct task_info owner;
        bool claimed = task_describe(id, &owner) && owner.state != TASK_STATE_ENDED;
        // This is read after the owner's state. Otherwise an owner that finished and then ended
        // would look like one that ended half way.
        if (is_initialised(guard))
            return 0;
        if (!claimed) {
            if (__sync_bool_compare_and_swap(&guard->owner, id, self))
                return 1;
        } else if (id == self || !wait_for(&owner)) {
            panic("a local static is used during its own initialisation, from %p",
                  __builtin_return_address(0));
        }
    }
}

void __cxa_guard_release(struct guard *guard)
{
    __atomic_store_n(&guard->initialised, true, __ATOMIC_RELEASE);
}

void __cxa_pure_virtual(void)
{
    panic("pure virtual function called from %p", __builtin_return_address(0));
}

void __cxa_deleted_virtual(void)
{
    panic("deleted virtual function called from %p", __builtin_return_address(0));
}
