// Reports CPU exceptions, with the address at fault, the calls that led there and the registers.
#include "kernel/core/exceptions.h"

#include "arch/x86/fpu.h"
#include "arch/x86/instructions.h"
#include "arch/x86/page.h"
#include "arch/x86/tlb.h"
#include "kernel/core/bug.h"
#include "kernel/core/console.h"
#include "kernel/core/hooks.h"
#include "kernel/core/kasan.h"
#include "lib/bits.h"
#include "lib/format.h"

#define VECTOR_NO_FPU     7
#define VECTOR_PAGE_FAULT 14
#define FAULT_PROTECTION  (1U << 0) // the page was present
#define FAULT_WRITE       (1U << 1)
#define TASK_TEXT_SIZE    (FORMAT_ESCAPED_SIZE(TASK_NAME_SIZE) + sizeof("task 4294967295 \"\""))

static const char *name_of(uint32_t vector)
{
    static const char *const names[] = {
        [0] = "division error",
        [1] = "debug trap",
        [2] = "non-maskable interrupt",
        [3] = "breakpoint",
        [4] = "overflow",
        [5] = "bound range exceeded",
        [6] = "invalid instruction",
        [10] = "invalid task state",
        [11] = "segment not present",
        [12] = "stack segment fault",
        [13] = "general protection fault",
        [16] = "floating-point error",
        [17] = "misaligned access",
        [18] = "machine check",
        [19] = "SIMD error",
    };
    return vector < ARRAY_SIZE(names) && names[vector] ? names[vector] : "unexpected interrupt";
}

// Within one privilege level the CPU stays on the stack, so the frame ends where esp pointed.
static uintptr_t esp_of(const struct interrupt_frame *frame)
{
    return (uintptr_t)(frame + 1);
}

static void add_registers(const struct interrupt_frame *frame)
{
    bug_add("  eax=%08x ebx=%08x ecx=%08x edx=%08x\n"
            "  esi=%08x edi=%08x ebp=%08x esp=%08zx\n"
            "  eip=%08x eflags=%08x vector=%u error=%#x",
            frame->eax, frame->ebx, frame->ecx, frame->edx, frame->esi, frame->edi, frame->ebp,
            (size_t)esp_of(frame), frame->eip, frame->eflags, frame->vector, frame->error_code);
}

static void add_calls(uintptr_t eip, uintptr_t esp, uintptr_t ebp)
{
    struct folded_backtrace calls;
    backtrace_capture_stopped(&calls, eip, esp, ebp);
    if (calls.hidden_callee == 0 && calls.trace.count == 0)
        bug_add("  no caller is left on the stack: was a return address overwritten?");
    bug_add_calls(&calls);
}

static const char *name_task(char text[TASK_TEXT_SIZE])
{
    const struct task_info *task = core_hooks.current_task();
    char name[FORMAT_ESCAPED_SIZE(TASK_NAME_SIZE)];
    format_text(text, TASK_TEXT_SIZE, "task %u \"%s\"", task->id,
                format_escape(name, sizeof(name), task->name));
    return text;
}

static bool is_under_the_stack(uintptr_t address)
{
    return core_hooks.current_task()->stack_base - 1 - address < PAGE_SIZE;
}

static void begin_stack_overflow(uintptr_t address)
{
    char task[TASK_TEXT_SIZE];
    bug_begin("stack-overflow", "into the guard page at %p, in %s", (void *)address,
              name_task(task));
    bug_add("  its stack has %zu bytes", core_hooks.current_task()->stack_size);
}

// The error code tells a fetch from a read only when NX is on.
static const char *access_of(const struct interrupt_frame *frame, uintptr_t address)
{
    if (frame->error_code & FAULT_WRITE)
        return "write to";
    return address == frame->eip ? "jump to" : "read of";
}

static void begin_page_fault(const struct interrupt_frame *frame, uintptr_t address)
{
    char task[TASK_TEXT_SIZE];
    bug_begin(address < PAGE_SIZE ? "null-dereference" : "page-fault", "%s %s address %p, in %s",
              access_of(frame, address),
              frame->error_code & FAULT_PROTECTION ? "protected" : "unmapped", (void *)address,
              name_task(task));
}

static bool report_block(const struct interrupt_frame *frame, uintptr_t address)
{
    struct folded_backtrace calls;
    backtrace_capture_stopped(&calls, frame->eip, esp_of(frame), frame->ebp);
    return kasan_begin_fault_report(address, access_of(frame, address), &calls);
}

void exception_handle(const struct interrupt_frame *frame)
{
    if (frame->vector >= VECTOR_FIRST_LOCAL && core_hooks.dismiss_interrupt(frame->vector))
        return;
    const char *fpu_refusal = frame->vector == VECTOR_NO_FPU ? fpu_claim() : NULL;
    if (frame->vector == VECTOR_NO_FPU && !fpu_refusal)
        return;

    uintptr_t address = x86_read_cr2();
    bool irqs_were_on = frame->eflags & EFLAGS_INTERRUPTS;
    if (!irqs_were_on)
        console_seize(); // another CPU's report may be waiting for a lock that this one holds

    if (KASAN_ENABLED && frame->vector == VECTOR_PAGE_FAULT && !is_under_the_stack(address) &&
        report_block(frame, address))
        bug_end_fault(irqs_were_on);
    if (fpu_refusal)
        bug_begin("floating-point", "is used %s", fpu_refusal);
    else if (frame->vector != VECTOR_PAGE_FAULT)
        bug_begin_exception("%s at %p", name_of(frame->vector), (void *)frame->eip);
    else if (is_under_the_stack(address))
        begin_stack_overflow(address);
    else
        begin_page_fault(frame, address);
    add_calls(frame->eip, esp_of(frame), frame->ebp);
    add_registers(frame);
    bug_end_fault(irqs_were_on);
}

// It may be an interrupt that overflowed the stack. Its handler never ran, so the CPU that asked
// for a TLB shootdown, or the controller that raised it, is still waiting.
static void answer_lost_interrupt(void)
{
    tlb_serve_early();
    core_hooks.acknowledge_interrupts();
}

void exception_handle_double_fault(uintptr_t eip, uintptr_t esp, uintptr_t ebp, uint32_t eflags)
{
    uintptr_t address = x86_read_cr2();
    bool overflow = is_under_the_stack(address);
    bool recoverable = overflow && (eflags & EFLAGS_INTERRUPTS);
    if (recoverable)
        answer_lost_interrupt();
    else
        console_seize();

    if (overflow)
        begin_stack_overflow(address);
    else
        bug_begin_exception("double fault at eip=%p esp=%p", (void *)eip, (void *)esp);
    add_calls(eip, esp, ebp);
    bug_end_fault(recoverable);
}
