// Lets the kernel carry on after code that it called has faulted.
#ifndef KERNEL_CORE_RECOVERY_H
#define KERNEL_CORE_RECOVERY_H

#include <stdbool.h>
#include <stdint.h>

// Calls `action`, and returns false if it was abandoned. Calls nest within a task, and the
// innermost recovers. A task's own function is its outermost action: to abandon that ends the task.
bool recovery_call(void (*action)(void *argument), void *argument);

// Abandons the current task's innermost action and turns IRQs on. Returns only if there is
// none. The task must hold no lock and be in no handler. The call may come from another stack.
void recovery_abandon(void);

// Tells those who track objects on the current task's stack that its frames below `end` are gone.
void recovery_discard_frames(uintptr_t end);

#endif
