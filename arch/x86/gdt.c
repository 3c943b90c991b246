// Builds and loads a global descriptor table for each CPU.
#include "arch/x86/gdt.h"

#include "arch/x86/assert.h"
#include "arch/x86/instructions.h"
#include "arch/x86/percpu_area.h"
#include "arch/x86/tls.h"

#define ACCESS_CODE       0x9A // present, ring 0, readable
#define ACCESS_DATA       0x92 // present, ring 0, writable
#define ACCESS_TSS        0x89 // present, ring 0, an available 32-bit TSS
#define FLAT_LIMIT        0xFFFF
#define FLAT_GRANULARITY  0xCF // 32-bit, counted in pages, and the limit's top four bits
#define EFLAGS_ALWAYS_SET (1U << 1)

struct descriptor {
    uint16_t limit;
    uint16_t base_low;
    uint8_t base_middle;
    uint8_t access;
    uint8_t granularity;
    uint8_t base_high;
};

// A task state segment. It is aligned so that none crosses a page boundary, which the CPU's task
// switch does not handle.
struct __attribute__((aligned(128))) tss {
    uint32_t link, ring_stacks[6], cr3, eip, eflags;
    uint32_t eax, ecx, edx, ebx, esp, ebp, esi, edi;
    uint32_t es, cs, ss, ds, fs, gs, ldt;
    uint16_t trap, io_map;
};

struct cpu_tables {
    struct tss kernel_tss;
    struct tss double_fault_tss;
    struct descriptor descriptors[GDT_PER_CPU / sizeof(struct descriptor) + 1];
};

_Static_assert(offsetof(struct percpu_area, index) == CPU_INDEX_OFFSET, "`cpu_index` reads it");
_Static_assert(offsetof(struct percpu_area, heap_cache) == 12, "as in kernel/kmalloc/entry.asm");

// In stubs.asm.
void gdt_load(const struct x86_table_pointer *table, uint32_t code, uint32_t data,
              uint32_t per_cpu);

static struct cpu_tables cpus[CPU_MAX];
static gdt_double_fault_handler *double_fault_handler;

static struct descriptor describe(uintptr_t base, uint16_t limit, uint8_t access,
                                  uint8_t granularity)
{
    return (struct descriptor){
        .limit = limit,
        .base_low = (uint16_t)base,
        .base_middle = (uint8_t)(base >> 16),
        .base_high = (uint8_t)(base >> 24),
        .access = access,
        .granularity = granularity,
    };
}

static void set_segment(struct descriptor *table, enum gdt_selector selector, uint8_t access,
                        uintptr_t base)
{
    table[selector / sizeof(*table)] = describe(base, FLAT_LIMIT, access, FLAT_GRANULARITY);
}

static void set_tss(struct descriptor *table, enum gdt_selector selector, const struct tss *task)
{
    table[selector / sizeof(*table)] = describe((uintptr_t)task, sizeof(*task) - 1, ACCESS_TSS, 0);
}

// Loads the task register with the kernel's TSS, and marks the other as available for a double
// fault.
static void load_kernel_tss(struct cpu_tables *own)
{
    set_tss(own->descriptors, GDT_KERNEL_TSS, &own->kernel_tss);
    set_tss(own->descriptors, GDT_DOUBLE_FAULT_TSS, &own->double_fault_tss);
    x86_load_task_register(GDT_KERNEL_TSS);
}

// The CPU's task switch has saved the faulting code's registers in the kernel's TSS. Nothing
// switches back, so the double-fault TSS is never written, and the next double fault starts here
// again.
static void enter_double_fault_task(void)
{
    struct cpu_tables *own = &cpus[cpu_index()];
    load_kernel_tss(own);
    x86_write_eflags(EFLAGS_ALWAYS_SET); // with the nested-task flag, iret would switch tasks
    const struct tss *faulted = &own->kernel_tss;
    double_fault_handler(faulted->eip, faulted->esp, faulted->ebp, faulted->eflags);
}

void gdt_init_cpu(unsigned cpu, uintptr_t double_fault_stack)
{
    ASSERT(cpu < CPU_MAX);
    ASSERT_IRQS_OFF();
    struct cpu_tables *own = &cpus[cpu];
    own->double_fault_tss = (struct tss){
        .cr3 = x86_read_cr3(),
        .eip = (uintptr_t)enter_double_fault_task,
        .eflags = EFLAGS_ALWAYS_SET,
        .esp = double_fault_stack + GDT_DOUBLE_FAULT_STACK_SIZE,
        .cs = GDT_CODE,
        .ss = GDT_DATA,
        .ds = GDT_DATA,
        .es = GDT_DATA,
        .fs = GDT_DATA,
        .gs = GDT_PER_CPU,
    };
    percpu_areas[cpu].index = cpu;
    percpu_areas[cpu].thread.thread_pointer = tls_shared_end;
    struct descriptor *table = own->descriptors;
    set_segment(table, GDT_CODE, ACCESS_CODE, 0);
    set_segment(table, GDT_DATA, ACCESS_DATA, 0);
    set_segment(table, GDT_PER_CPU, ACCESS_DATA, (uintptr_t)&percpu_areas[cpu]);
    gdt_load(&(struct x86_table_pointer){sizeof(own->descriptors) - 1, table}, GDT_CODE, GDT_DATA,
             GDT_PER_CPU);
    load_kernel_tss(own);
}

void gdt_init(gdt_double_fault_handler *on_double_fault)
{
    static _Alignas(16) char double_fault_stack[GDT_DOUBLE_FAULT_STACK_SIZE];

    double_fault_handler = on_double_fault;
    gdt_init_cpu(0, (uintptr_t)double_fault_stack);
}
