// What the kernel's code expects of its CPUs. An interrupt arrives when a CPU turns IRQs on,
// or pauses with them on. The atomics here are relaxed, so that they hide no race by ordering it.
#include "tests/threads/machine.h"

#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <time.h>

#include "arch/x86/interrupts.h"
#include "arch/x86/spinlock.h"
#include "drivers/platform/apic.h"
#include "drivers/platform/clock.h"
#include "drivers/platform/counter.h"
#include "drivers/platform/ipi.h"

#define NANOSECONDS_PER_MICROSECOND 1000

unsigned machine_deadlocks;

static _Thread_local unsigned this_cpu;
static _Thread_local bool interrupts_on = true;
static uint8_t raised[MACHINE_CPUS]; // a vector, or 0
static void (*handlers[UINT8_MAX + 1])(void);
static void (*cpu_work)(unsigned cpu);
static unsigned working;

static void take_interrupt(void)
{
    uint8_t vector =
        interrupts_on ? __atomic_exchange_n(&raised[this_cpu], 0, __ATOMIC_RELAXED) : 0;
    if (vector != 0) {
        interrupts_on = false;
        handlers[vector]();
        interrupts_on = true;
    }
}

uint32_t x86_read_eflags(void)
{
    return interrupts_on;
}

void x86_write_eflags(uint32_t flags)
{
    interrupts_on = flags;
    take_interrupt();
}

void x86_disable_interrupts(void)
{
    interrupts_on = false;
}

void x86_pause(void)
{
    take_interrupt();
    sched_yield();
}

uint32_t x86_read_gs(uint32_t offset)
{
    (void)offset; // only the CPU's index is read that way
    return this_cpu;
}

void interrupts_set_local_handler(uint8_t vector, void (*handler)(void))
{
    handlers[vector] = handler;
}

void ipi_send(unsigned cpu, uint8_t vector)
{
    __atomic_store_n(&raised[cpu], vector, __ATOMIC_RELAXED);
}

void apic_acknowledge(void) {}

uint64_t clock_microseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * MICROSECONDS_PER_SECOND +
           (uint64_t)now.tv_nsec / NANOSECONDS_PER_MICROSECOND;
}

static void count_deadlock(const struct spinlock *lock, const void *caller)
{
    (void)lock;
    (void)caller;
    __atomic_fetch_add(&machine_deadlocks, 1, __ATOMIC_RELAXED);
    __atomic_fetch_sub(&working, 1, __ATOMIC_RELAXED);
    pthread_exit(NULL);
}

static void *be_cpu(void *index)
{
    this_cpu = (unsigned)(uintptr_t)index;
    cpu_work(this_cpu);
    __atomic_fetch_sub(&working, 1, __ATOMIC_RELAXED);
    while (__atomic_load_n(&working, __ATOMIC_RELAXED) != 0)
        x86_pause();
    return NULL;
}

void machine_run(void (*work)(unsigned cpu))
{
    while (cpu_count() < MACHINE_CPUS)
        cpu_add();
    spinlock_init(count_deadlock);
    cpu_work = work;
    working = MACHINE_CPUS;
    pthread_t threads[MACHINE_CPUS];
    for (uintptr_t cpu = 0; cpu < MACHINE_CPUS; cpu++) {
        if (pthread_create(&threads[cpu], NULL, be_cpu, (void *)cpu) != 0)
            abort();
    }
    for (unsigned cpu = 0; cpu < MACHINE_CPUS; cpu++)
        pthread_join(threads[cpu], NULL);
}
