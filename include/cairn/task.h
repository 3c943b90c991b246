// Preemptive kernel tasks, and a private heap for each. docs/tasks.md is the manual.
// SPDX-License-Identifier: MIT
#ifndef CAIRN_TASK_H
#define CAIRN_TASK_H

#include <cairn/cairn.h>

#ifdef __cplusplus
extern "C" {
#endif

#define TASK_NAME_SIZE     32 // a longer name is cut to 31 bytes and its terminator
#define TASK_STACK_DEFAULT 0x8000U
#define TASK_STACK_MIN     0x2000U

// Never 0, and never used twice.
typedef uint32_t task_id;

enum task_result {
    TASK_OK,
    TASK_FAULTED,     // the task was joined, but a fault had ended it
    TASK_UNKNOWN,     // no task has this ID, or the task is gone
    TASK_CLAIMED,     // the task is detached, or another is joining it
    TASK_DEADLOCK,    // the task is the caller, or waits for the caller
    TASK_CANNOT_WAIT, // the caller is an interrupt handler, or has interrupts off
    TASK_OVER_LIMIT,  // the private heap already holds more than the new limit
};

// A zero field means its default.
struct task_options {
    size_t stack_size; // bytes, rounded up to whole pages and to TASK_STACK_MIN
    size_t heap_limit; // most bytes that the private heap may hold; by default, no limit
    bool pinned;       // runs on `cpu` alone
    unsigned cpu;      // counted from 0
};

// Starts a task that calls `function(argument)`, and ends when that returns. `name` is copied, and
// may be null, as may `options`. Returns 0, with nothing changed, if there is no memory, no
// function or no such CPU. Every task must be joined or detached.
task_id task_create(const char *name, void (*function)(void *argument), void *argument);
task_id task_create_ex(const char *name, void (*function)(void *argument), void *argument,
                       const struct task_options *options);

// In an interrupt handler, the task that was interrupted.
task_id task_current(void);

// Lets the other ready tasks run first.
enum task_result task_yield(void);
// Waits at least this long, without using a CPU.
enum task_result task_sleep(uint32_t milliseconds);
// Waits for the task's end. After TASK_OK or TASK_FAULTED its memory is back and its ID is unknown.
enum task_result task_join(task_id id);
// Has the task cleaned up when it ends, with no `task_join`.
enum task_result task_detach(task_id id);
// Ends the calling task, and runs no destructors. It panics in an IRQ handler, with interrupts off,
// or in the shell's task.
__attribute__((noreturn)) void task_exit(void);

// A few words for a message, such as "no such task".
const char *task_result_text(enum task_result result);

// The calling task's private heap, with the rules of kmalloc. It is made by the first request and
// released whole when the task ends. Null means that the limit is reached or memory is out.
void *task_malloc(size_t size);
void *task_malloc_ex(size_t size, size_t alignment, uint32_t flags, const char *name);
void *task_calloc(size_t count, size_t size);
void *task_realloc(void *block, size_t size);
// Anything but null or a live block of the caller's heap gets a `BUG:` line and changes nothing.
void task_free(void *block);
// True when every invariant holds. The first that does not gets a `BUG:` line.
bool task_heap_check(void);

// These two take any task. The limit counts bookkeeping too, and 0 lifts it.
enum task_result task_heap_set_limit(task_id id, size_t limit);
enum task_result task_heap_stats(task_id id, struct cairn_stats *stats);

#ifdef __cplusplus
}
#endif

#endif
