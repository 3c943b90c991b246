// Finds and sets up the FPU, and lends it to one task at a time.
#include "arch/x86/fpu.h"

#include "arch/x86/assert.h"
#include "arch/x86/cpuid.h"
#include "arch/x86/percpu_area.h"

#define CR0_MP         (1U << 1) // `wait` traps too while TS is set
#define CR0_EM         (1U << 2) // there is no FPU
#define CR0_TS         (1U << 3)
#define CR0_NE         (1U << 5) // an error is an exception, and not IRQ 13
#define CR4_OSFXSR     (1U << 9)
#define CR4_OSXMMEXCPT (1U << 10)

#define CPUID_FPU  (1U << 0)
#define CPUID_FXSR (1U << 24)
#define CPUID_SSE  (1U << 25)

#define MXCSR_INITIAL 0x1F80U // round to nearest, with every exception masked

static uint32_t features; // as CPUID gives them; every CPU is taken to have the boot CPU's

// For a 486 without CPUID. With no FPU, `fnstsw` stores nothing.
static bool fpu_answers(void)
{
    uint16_t status = UINT16_MAX;
    x86_write_cr0(x86_read_cr0() & ~(CR0_EM | CR0_TS));
    __asm__ volatile("fninit; fnstsw %0" : "+m"(status));
    return status == 0;
}

static uint32_t read_features(void)
{
    if (cpuid_exists() && cpuid_has_basic(CPUID_FEATURES))
        return x86_cpuid(CPUID_FEATURES).edx;
    return fpu_answers() ? CPUID_FPU : 0;
}

void fpu_init_cpu(void)
{
    if (cpu_index() == 0)
        features = read_features();
    uint32_t cr0 = (x86_read_cr0() & ~(CR0_EM | CR0_MP)) | CR0_TS | CR0_NE;
    x86_write_cr0(cr0 | (features & CPUID_FPU ? CR0_MP : CR0_EM));
    if (features & CPUID_FXSR)
        x86_write_cr4(x86_read_cr4() | CR4_OSFXSR | (features & CPUID_SSE ? CR4_OSXMMEXCPT : 0));
}

static void allow_use(void)
{
    __asm__ volatile("clts" : : : "memory");
}

static void trap_use(void)
{
    x86_write_cr0(x86_read_cr0() | CR0_TS);
}

const char *fpu_claim(void)
{
    ASSERT_IRQS_OFF();
    struct thread_state *thread = percpu_thread();
    if (!(features & CPUID_FPU))
        return "on a CPU that has no FPU";
    if (thread->irq_depth != 0)
        return "in an IRQ handler, where the FPU is the interrupted task's";

    allow_use();
    thread->uses_fpu = true;
    __asm__ volatile("fninit");
    if (features & CPUID_SSE)
        __asm__ volatile("ldmxcsr %0" : : "m"((uint32_t){MXCSR_INITIAL}));
    return NULL;
}

void fpu_discard(void)
{
    ASSERT_IRQS_OFF();
    percpu_thread()->uses_fpu = false;
    percpu_thread()->irq_depth = 0;
    trap_use();
}

void fpu_enter_handler(void)
{
    struct thread_state *thread = percpu_thread();
    if (thread->irq_depth++ == 0 && thread->uses_fpu)
        trap_use();
}

void fpu_leave_handler(void)
{
    x86_disable_interrupts(); // the handler may have turned them on
    struct thread_state *thread = percpu_thread();
    if (--thread->irq_depth == 0 && thread->uses_fpu)
        allow_use();
}

void fpu_save(struct fpu_registers *registers)
{
    ASSERT_IRQS_OFF();
    allow_use();
    if (features & CPUID_FXSR)
        __asm__ volatile("fxsave %0" : "+m"(*registers));
    else
        __asm__ volatile("fnsave %0" : "+m"(*registers));
    trap_use();
}

void fpu_restore(const struct fpu_registers *registers)
{
    ASSERT_IRQS_OFF();
    allow_use();
    // FRSTOR would first raise an exception that the last user left pending.
    if (features & CPUID_FXSR)
        __asm__ volatile("fxrstor %0" : : "m"(*registers));
    else
        __asm__ volatile("fninit; frstor %0" : : "m"(*registers));
    if (percpu_thread()->irq_depth != 0)
        trap_use();
}
