// Commands that break the local APIC timer in three ways, and a program that counts what is left
// of the tick. The commands go behind the kernel's back, as the hardware would.
#include <cairn/driver.h>
#include <cairn/task.h>

#include "arch/x86/interrupts.h"
#include "arch/x86/irqflags.h"
#include "arch/x86/percpu.h"
#include "drivers/platform/irq.h"
#include "drivers/platform/tick.h"
#include "kernel/sched/task.h"
#include "mm/vm/vm.h"
#include "tests/system/platform/command.h"

#define APIC_ADDRESS 0xFEE00000U
#define LVT_TIMER    (0x320 / 4)
#define MASKED       (1U << 16)
#define SPAN_MS      400

struct gate {
    uint16_t offset_low, selector, type, offset_high;
};

extern const uintptr_t interrupt_stubs[];
static volatile uint32_t *apic;

static void divert(unsigned vector, void (*entry)(void))
{
    struct x86_table_pointer idt;
    __asm__ volatile("sidt %0" : "=m"(idt));
    struct gate *gate = (struct gate *)idt.base + vector;
    uint32_t eflags = irq_save();
    gate->offset_low = (uint16_t)(uintptr_t)entry;
    gate->offset_high = (uint16_t)((uintptr_t)entry >> 16);
    irq_restore(eflags);
}

// An interrupt has ended a halt if the instruction before its return address is hlt. Such a tick
// is held back until the PIT's IRQ, and then arrives first. Any other goes straight through.
__asm__(".pushsection .data\n"
        "held: .byte 0\n"
        ".popsection\n"
        "hold_tick:\n"
        "    push %eax\n"
        "    mov 4(%esp), %eax\n"
        "    cmpb $0xF4, -1(%eax)\n"
        "    jne 1f\n"
        "    movb $1, held\n"
        "    mov end_of_interrupt, %eax\n"
        "    movl $0, (%eax)\n"
        "    pop %eax\n"
        "    subl $2, (%esp)\n" // back to sti and hlt
        "    andl $~0x200, 8(%esp)\n"
        "    iret\n"
        "1:  pop %eax\n"
        "    jmp *interrupt_stubs + 4 * 0xE0\n"
        "release_tick:\n"
        "    shrb held\n"
        "    jnc 1f\n"
        "    int $0xE0\n"
        "1:  jmp *interrupt_stubs + 4 * 0x20\n");
void hold_tick(void), release_tick(void);
volatile uint32_t *end_of_interrupt;
_Static_assert(VECTOR_TIMER == 0xE0 && VECTOR_FIRST_IRQ == 0x20, "as in the assembly");

static void map_apic(void)
{
    apic = vm_map_device(APIC_ADDRESS, PAGE_SIZE, VM_UNCACHED);
    end_of_interrupt = apic + 0xB0 / 4;
}

// AMD's erratum 400, for one CPU.
COMMAND(c1e)
{
    map_apic();
    divert(VECTOR_FIRST_IRQ, release_tick);
    divert(VECTOR_TIMER, hold_tick);
    return true;
}

static bool mask_timer(void)
{
    apic[LVT_TIMER] |= MASKED;
    return false;
}

// Each CPU masks its timer whenever it is about to halt.
COMMAND(mask_in_halt)
{
    map_apic();
    task_set_idle_work(mask_timer);
    return true;
}

static void drop_tick(void)
{
    *end_of_interrupt = 0;
}

// No CPU gets its timer's interrupt again, not even a busy one.
COMMAND(stop)
{
    map_apic();
    interrupts_set_local_handler(VECTOR_TIMER, drop_tick);
    return true;
}

static volatile unsigned ticks[CPU_MAX], callbacks, pit_irqs, rtc_irqs;

static void count_tick(void)
{
    ticks[cpu_index()]++;
}

static void count_callback(void *unused)
{
    (void)unused;
    callbacks++;
}

static void set_flag(void *flag)
{
    *(volatile bool *)flag = true;
}

static void spin_until_preempted(void *unused)
{
    (void)unused;
    volatile bool flag = false;
    struct task_options here = {.pinned = true, .cpu = cpu_index()};
    task_id other = task_create_ex("other", set_flag, (void *)&flag, &here);
    while (!flag)
        continue;
    task_join(other);
}

// In counted time QEMU's time-stamp counter gives nanoseconds.
static unsigned true_milliseconds(void)
{
    return (unsigned)(x86_read_time_stamp() / 1000000);
}

static void measure_waits(void)
{
    struct semaphore never = {0};
    unsigned start = true_milliseconds();
    uint64_t clock_start = clock_microseconds();
    for (unsigned i = 0; i < SPAN_MS / 20; i++) {
        task_sleep(5);
        semaphore_wait(&never, 5);
    }
    kprintf("waits_ms=%u clock_ms=%llu\n", true_milliseconds() - start,
            (clock_microseconds() - clock_start) / 1000);
}

static void measure_ticks(void)
{
    static struct ktimer timer;
    ktimer_start_periodic(&timer, 4, count_callback, NULL);
    task_sleep(SPAN_MS);
    ktimer_cancel(&timer);
    tick_set_handler_on_every_cpu(250, count_tick);
    task_sleep(SPAN_MS);
    tick_clear_handler();
    kprintf("callbacks=%u\n", callbacks);
    for (unsigned cpu = 0; cpu < cpu_count(); cpu++)
        kprintf("ticks=%u\n", ticks[cpu]);
}

void app_main(void)
{
    for (unsigned cpu = 0; cpu < cpu_count(); cpu++) {
        struct task_options there = {.pinned = true, .cpu = cpu};
        task_join(task_create_ex("spin", spin_until_preempted, NULL, &there));
    }
    measure_waits();
    measure_ticks();
}

static void count_pit_irq(void)
{
    pit_irqs++;
}

static uint8_t read_cmos(uint8_t index)
{
    io_write8(0x70, index);
    return io_read8(0x71);
}

static void count_rtc_irq(void)
{
    rtc_irqs += (read_cmos(0x0C) & 0x40) != 0;
}

// These two drivers rely on the rates that a BIOS leaves: 18 Hz and 1024 Hz.
COMMAND(take_pit)
{
    irq_set_handler(0, count_pit_irq);
    return true;
}

COMMAND(take_rtc)
{
    uint32_t eflags = irq_save();
    irq_set_handler(8, count_rtc_irq);
    uint8_t control = read_cmos(0x0B);
    io_write8(0x70, 0x0B);
    io_write8(0x71, control | 0x40);
    irq_restore(eflags);
    return true;
}

static void ignore_irq(void) {}

// The RTC raises no further IRQ until its flags are read.
COMMAND(silence_rtc)
{
    irq_set_handler(8, ignore_irq);
    return true;
}

static volatile unsigned wakings;

static bool count_waking(void)
{
    wakings++;
    return false;
}

// Sleeps for a second, after a long time with IRQs off, which must not pass for a stalled timer.
COMMAND(idle)
{
    uint32_t eflags = irq_save();
    clock_delay(120000);
    irq_restore(eflags);
    task_sleep(20);
    pit_irqs = rtc_irqs = wakings = 0;
    task_set_idle_work(count_waking);
    task_sleep(1000);
    kprintf("wakings=%u pit_irqs=%u rtc_irqs=%u\n", wakings, pit_irqs, rtc_irqs);
    return true;
}
