// The C library and the FPU in several tasks, and in handlers.
#define _GNU_SOURCE // for fopencookie
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include <cairn/driver.h>
#include <cairn/task.h>

#include "../cases.h"

#define WORKERS 4

static void run_workers(void (*work)(void *))
{
    task_id ids[WORKERS];
    for (uintptr_t i = 0; i < WORKERS; i++)
        ids[i] = task_create("worker", work, (void *)i);
    for (size_t i = 0; i < WORKERS; i++)
        task_join(ids[i]);
}

static _Thread_local int own_number = 100;
static _Thread_local _Alignas(64) char own_text[40];

static void print_lines(void *argument)
{
    int number = (int)(uintptr_t)argument;
    own_number += number;
    for (int line = 0; line < 25; line++) {
        errno = number;
        snprintf(own_text, sizeof(own_text), "%.2f", number + 0.25);
        task_yield();
        printf("%d %d %s %d\n", errno, own_number, own_text, (int)((uintptr_t)own_text % 64));
    }
}

CASE(tasks_print)
{
    run_workers(print_lines);
}

// The sum stays in a register, with a rounding mode of its own, while ticks switch tasks.
static void add_up(void *argument)
{
    unsigned number = (uintptr_t)argument;
    uint16_t control = (uint16_t)(0x37F | number << 10);
    __asm__ volatile("fldcw %0; fildl %1" : : "m"(control), "m"(number));
    unsigned sum = number;
    for (uint64_t end = clock_microseconds() + 100000; clock_microseconds() < end; sum++)
        __asm__ volatile("fld1; faddp");
    unsigned result;
    uint16_t control_now;
    __asm__ volatile("fistpl %0; fnstcw %1" : "=m"(result), "=m"(control_now));
    kprintf("%s\n", result == sum && control_now == control ? "kept" : "lost");
}

CASE(tasks_keep_their_fpu)
{
    run_workers(add_up);
}

static void hold_in_xmm(void *argument)
{
    void *back;
    __asm__ volatile("movd %0, %%xmm3" : : "r"(argument));
    task_sleep(20);
    __asm__ volatile("movd %%xmm3, %0" : "=r"(back));
    kprintf("%s\n", back == argument ? "kept" : "lost");
}

CASE(tasks_keep_their_sse)
{
    run_workers(hold_in_xmm);
}

static volatile double level = 1.5;
static volatile bool handled;

static struct ktimer timer;

static void scale(void *context)
{
    (void)context;
    level = level * 2; // in a handler
}

CASE(float_in_a_handler)
{
    level = level * 3; // in a task
    ktimer_start(&timer, 1, scale, NULL);
    task_sleep(1000);
}

static void print_from_handler(void *context)
{
    printf("handler %d\n", context == NULL);
    handled = true;
}

CASE(printf_in_a_handler)
{
    ktimer_start(&timer, 1, print_from_handler, NULL);
    while (!handled)
        task_yield();
}

static void spin(void *argument)
{
    (void)argument;
    for (;;)
        free(malloc(8));
}

static void wait_for_ever(void *argument)
{
    static struct semaphore never;
    (void)argument;
    semaphore_wait(&never, UINT32_MAX);
    puts("woke");
}

static void give_up(void *argument)
{
    (void)argument;
    task_sleep(30);
    exit(4);
}

CASE(a_worker_exits)
{
    task_create("spinner", spin, NULL);
    task_detach(task_create("waiter", wait_for_ever, NULL));
    task_join(task_create("quitter", give_up, NULL));
    puts("went on");
}

CASE(main_leaves_tasks)
{
    task_create("spinner", spin, NULL);
    task_create("waiter", wait_for_ever, NULL);
    task_sleep(20);
}

static void do_nothing(void *argument)
{
    (void)argument;
}

static void create_tasks(void *argument)
{
    for (;;)
        task_detach(task_create("brief", do_nothing, argument));
}

// Each is nearly always half way through a call of the kernel.
CASE(main_leaves_busy_tasks)
{
    for (int i = 0; i < WORKERS; i++)
        task_create("creator", create_tasks, NULL);
    task_sleep(30);
}

static struct kspinlock lock;
static struct semaphore may_print;

static void take_lock(void *context)
{
    (void)context;
    kspin_lock(&lock);
    kspin_unlock(&lock);
}

static void print_under_the_lock(void *argument)
{
    semaphore_wait(&may_print, SEMAPHORE_FOREVER);
    kspin_lock(&lock);
    ktimer_start(&timer, 0, take_lock, argument);
    clock_delay(50000);
    puts("under the lock");
    kspin_unlock(&lock);
    handled = true;
}

static ssize_t hold_the_stream(void *cookie, const char *bytes, size_t size)
{
    (void)cookie;
    (void)bytes;
    semaphore_post(&may_print);
    while (!handled)
        continue;
    return (ssize_t)size;
}

// This task is inside the library when a handler stops it, to wait for the other task's spinlock.
CASE(printf_under_a_spinlock)
{
    struct task_options options = {.pinned = true, .cpu = 1};
    task_id printer = task_create_ex("printer", print_under_the_lock, NULL, &options);
    FILE *file = fopencookie(NULL, "w", (cookie_io_functions_t){.write = hold_the_stream});
    fputs("x", file);
    fclose(file);
    task_join(printer);
}
