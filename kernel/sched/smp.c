// Starts the application processors by INIT and two SIPIs (Intel SDM 3A, "MP Initialization
// Example").
#include "kernel/sched/smp.h"

#include <cairn/kernel.h>

#include "arch/x86/fpu.h"
#include "arch/x86/gdt.h"
#include "arch/x86/interrupts.h"
#include "arch/x86/pat.h"
#include "arch/x86/percpu.h"
#include "arch/x86/trampoline.h"
#include "drivers/platform/apic.h"
#include "drivers/platform/clock.h"
#include "drivers/platform/ipi.h"
#include "drivers/platform/platform.h"
#include "drivers/platform/tick.h"
#include "kernel/kmalloc/kmalloc.h"
#include "kernel/kmalloc/percpu_cache.h"
#include "lib/assert.h"
#include "lib/bits.h"
#include "mm/vm/paging.h"
#include "mm/vm/vm.h"

#define INIT_MICROSECONDS   10000
#define SIPI_MICROSECONDS   200
#define SIPI_REPEATS        2
#define ANSWER_MICROSECONDS 3000000 // a virtual CPU may have to wait for its host

#define STACK_PAGES              (SMP_STACK_SIZE / PAGE_SIZE)
#define DOUBLE_FAULT_STACK_PAGES (GDT_DOUBLE_FAULT_STACK_SIZE / PAGE_SIZE)
#define MIN_FREE_PAGES           (3 * MIB / 2 / PAGE_SIZE) // with less, RAM is worth more than a CPU

// How far the starting CPU has come. It tries to change INVITED to ARRIVED, and on a time-out the
// boot CPU tries to change it to ABANDONED. Only one succeeds, so a late CPU is either waited for
// or has touched nothing.
enum progress {
    INVITED,
    ARRIVED,
    RUNNING,
    ABANDONED,
};

static struct stacks {
    char *main;
    char *double_fault;
} stacks[CPU_MAX];
static enum progress progress;
static void (*cpu_entry)(void);

uintptr_t smp_stack_base(unsigned cpu)
{
    ASSERT(cpu != 0 && cpu < cpu_count());
    return (uintptr_t)stacks[cpu].main;
}

static enum progress read_progress(void)
{
    return __atomic_load_n(&progress, __ATOMIC_ACQUIRE);
}

static bool settle_invitation(enum progress outcome)
{
    enum progress expected = INVITED;
    return __atomic_compare_exchange_n(&progress, &expected, outcome, false, __ATOMIC_ACQ_REL,
                                       __ATOMIC_ACQUIRE);
}

// The first C that a starting CPU runs.
static void arrive(void)
{
    while (!settle_invitation(ARRIVED))
        x86_halt();
    unsigned cpu = cpu_count();
    gdt_init_cpu(cpu, (uintptr_t)stacks[cpu].double_fault);
    interrupts_init_cpu();
    fpu_init_cpu();
    pat_init();
    apic_init_cpu();
    ipi_init_cpu();
    cpu_add();
    x86_write_cr3(x86_read_cr3()); // it has missed the shootdowns so far
    tick_init_cpu();
    __atomic_store_n(&progress, RUNNING, __ATOMIC_RELEASE);
    cpu_entry();
}

static void release_memory(unsigned cpu)
{
    if (stacks[cpu].main)
        mmap_free(stacks[cpu].main, STACK_PAGES);
    if (stacks[cpu].double_fault)
        mmap_free(stacks[cpu].double_fault, DOUBLE_FAULT_STACK_PAGES);
    stacks[cpu] = (struct stacks){0};
    percpu_cache_remove(cpu);
}

static bool provide_memory(unsigned cpu, unsigned expected_cpus)
{
    if (vm_free_pages() < MIN_FREE_PAGES)
        return false;
    stacks[cpu] =
        (struct stacks){vm_map_stack(STACK_PAGES), vm_map_stack(DOUBLE_FAULT_STACK_PAGES)};
    if (stacks[cpu].main && stacks[cpu].double_fault &&
        percpu_cache_add(kheap(), cpu, expected_cpus))
        return true;
    release_memory(cpu);
    return false;
}

// Leaves the CPU waiting for a SIPI, whatever it was doing.
static void reset(uint32_t id)
{
    apic_send_init(id);
    clock_delay(INIT_MICROSECONDS);
}

// Returns false, with the CPU reset, if it does not answer.
static bool start(uint32_t id, const void *trampoline)
{
    trampoline_aim(arrive, stacks[cpu_count()].main + SMP_STACK_SIZE);
    __atomic_store_n(&progress, INVITED, __ATOMIC_RELEASE);
    reset(id);
    for (unsigned i = 0; i < SIPI_REPEATS; i++) {
        apic_send_sipi(id, (uint8_t)((uintptr_t)trampoline >> PAGE_SHIFT));
        clock_delay(SIPI_MICROSECONDS);
    }
    uint64_t deadline = clock_microseconds() + ANSWER_MICROSECONDS;
    while (read_progress() == INVITED && clock_microseconds() < deadline)
        x86_pause();
    if (settle_invitation(ABANDONED)) {
        reset(id);
        return false;
    }
    while (read_progress() != RUNNING)
        x86_pause();
    return true;
}

// Returns null, or else why CPUs are left over.
static const char *start_listed(const struct acpi_info *acpi, const void *trampoline)
{
    uint32_t boot_id = apic_id();
    for (size_t i = 0; i < acpi->cpu_count; i++) {
        uint32_t id = acpi->apic_ids[i];
        unsigned cpu = cpu_count();
        if (id == boot_id)
            continue;
        if (cpu == CPU_MAX)
            return "the kernel runs on 32 at most";
        if (!provide_memory(cpu, min_size(acpi->cpu_count, CPU_MAX)))
            return "there is too little RAM";
        if (!apic_can_address(id) || !start(id, trampoline)) {
            kprintf("boot: the CPU with APIC ID %u does not answer, and is skipped\n", id);
            release_memory(cpu);
        }
    }
    return NULL;
}

// Returns a page below TRAMPOLINE_LIMIT, or null. No flag of mmap asks for so low a page, so those
// that lie too high are held in a list until one fits.
static char *take_trampoline_page(void)
{
    char *page = mmap(1, MALLOC_FLAGS_PHYSICAL | MALLOC_FLAGS_LOW1MEG);
    char **refused = NULL;
    for (; (uintptr_t)page >= TRAMPOLINE_LIMIT;
         page = mmap(1, MALLOC_FLAGS_PHYSICAL | MALLOC_FLAGS_LOW1MEG)) {
        *(char ***)page = refused;
        refused = (char **)page;
    }
    while (refused) {
        char **next = (char **)*refused;
        mmap_free(refused, 1);
        refused = next;
    }
    return page;
}

// Returns null, or else why CPUs are left over.
static const char *start_others(const struct acpi_info *acpi)
{
    if (acpi->cpu_count <= 1)
        return NULL;
    if (!apic_is_present())
        return "there is no local APIC";
    if (!tick_reaches_every_cpu())
        return "the local APIC's timer does not tick";
    char *trampoline = take_trampoline_page();
    if (!trampoline)
        return "no page below 640 KiB is free";
    trampoline_install(trampoline, paging_has_nx());
    paging_make_code((uintptr_t)trampoline);
    const char *obstacle = start_listed(acpi, trampoline);
    mmap_free(trampoline, 1);
    return obstacle;
}

void smp_start(void (*entry)(void))
{
    ASSERT(cpu_count() == 1);
    cpu_entry = entry;
    const struct acpi_info *acpi = platform_acpi();
    const char *obstacle = start_others(acpi);
    if (obstacle)
        kprintf("boot: leaving %zu of %zu CPUs parked: %s\n", acpi->cpu_count - cpu_count(),
                acpi->cpu_count, obstacle);
    kprintf("smp: cpus=%u\n", cpu_count());
}
