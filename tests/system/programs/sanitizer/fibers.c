// Code on stacks of its own.
#include <cairn/driver.h>
#include <cairn/task.h>

#include "../cases.h"
#include "mm/vm/vm.h"

#define STACK_SIZE 16384

// In switch.S.
void switch_fiber(void **save, void *load);

static void *home[5];
static void *main_fiber, *other_fiber;
static volatile size_t forty = 40;

// The stack is only 4-aligned, as hand-made ones often are.
static void *make_fiber(char *stack, void (*body)(void))
{
    void **top = (void **)(stack + STACK_SIZE) - 9;
    memset(top, 0, 9 * sizeof(*top));
    top[4] = (void *)body; // after the four saved registers
    return top;
}

static __attribute__((noinline)) void run_until_it_jumps(char *stack, void (*body)(void))
{
    if (!__builtin_setjmp(home))
        switch_fiber(&main_fiber, make_fiber(stack, body));
}

// A variable-length array has its red zones on the real stack.
static void jump_with_red_zones(void)
{
    char note[40];
    char varying[forty];
    memset(note, 0, sizeof(note));
    memset(varying, 0, sizeof(varying));
    __builtin_longjmp(home, 1);
}

static void leave_for_good(void)
{
    char note[40];
    memset(note, 0, sizeof(note));
    switch_fiber(&other_fiber, main_fiber);
}

// This has no red zones, so it meets whatever shadow the stack was left with.
static __attribute__((no_sanitize_address)) void fill_the_stack(void)
{
    char line[1024];
    memset(line, 1, sizeof(line));
    switch_fiber(&other_fiber, main_fiber);
}

CASE(fibers_share_a_stack)
{
    char *stack = kmalloc(STACK_SIZE);
    for (int i = 0; i < 1000; i++) {
        run_until_it_jumps(stack, jump_with_red_zones);
        run_until_it_jumps(stack, fill_the_stack);
        run_until_it_jumps(stack, leave_for_good);
    }
    kfree(stack);
    kprintf("all ran\n");
}

static void count_in_a_local(void)
{
    for (int count[1] = {1};; count[0]++) {
        kprintf("%d ", count[0]);
        memset(count, 0, 0);
        switch_fiber(&other_fiber, main_fiber);
    }
}

// The frames of a suspended fiber outlive the calls and the tasks that come and go meanwhile.
static void resume(void *argument)
{
    (void)argument;
    switch_fiber(&main_fiber, other_fiber);
}

CASE(a_fiber_changes_tasks)
{
    char *stack = kmalloc(STACK_SIZE);
    other_fiber = make_fiber(stack, count_in_a_local);
    for (int i = 0; i < 3; i++)
        task_join(task_create("host", resume, NULL));
    kfree(stack);
    kprintf("\n");
}

static __attribute__((noinline)) void overflow(void)
{
    char *block = kmalloc(40);
    block[forty] = 1; // the overflow
}

static void call_overflow(void)
{
    overflow(); // the call
}

CASE(bug_on_a_fiber)
{
    run_until_it_jumps(kmalloc(STACK_SIZE), call_overflow);
}

static void store_to_null(void)
{
    *(volatile size_t *)(forty - 40) = 1; // the fault
}

CASE(fault_on_a_fiber)
{
    static _Alignas(16) char stack[STACK_SIZE];
    run_until_it_jumps(stack, store_to_null);
}

static void sleep_with_blocks(void)
{
    void *volatile in_the_frame = kmalloc(10);
    void *in_an_array[1] = {kmalloc(20)};
    memset(in_an_array, 0, 0);
    task_sleep(UINT32_MAX);
    kfree(in_the_frame);
}

static void host_a_sleeper(void *stack)
{
    run_until_it_jumps(stack, sleep_with_blocks);
}

static bool start_sleepers(const char *const *arguments)
{
    (void)arguments;
    task_create("on the heap", host_a_sleeper, kmalloc(STACK_SIZE));
    task_create("on pages", host_a_sleeper, mmap(STACK_SIZE / 4096, MALLOC_FLAGS_VIRTUAL));
    return task_sleep(50) == TASK_OK;
}

SHELL_COMMAND(sleepers, .summary = "leave two tasks asleep on fibers", .run = start_sleepers);
