// Collects one report at a time, and prints it or keeps it for the self-test that provoked it.
#include "kernel/core/bug.h"

#include "arch/x86/assert.h"
#include "arch/x86/spinlock.h"
#include "kernel/core/console.h"
#include "kernel/core/hooks.h"
#include "kernel/core/panic.h"
#include "kernel/core/recovery.h"
#include "kernel/core/report_layout.h"
#include "kernel/core/run.h"
#include "kernel/core/symbols.h"
#include "lib/bits.h"
#include "lib/format.h"
#include "lib/string.h"

#define CALLEE_COLUMNS (REPORT_COLUMNS - (int)sizeof("  inside "))

static struct spinlock lock = RANKED_SPINLOCK(LOCK_RANK_REPORT);
// Static, since the stack may be nearly full.
static struct {
    const char *kind; // null for an exception that is no memory bug
    bool irqs_were_on;
    struct report_draft draft;
    struct report_text printed;
} report;

static void print(void)
{
    run_mark_failed();
    report_lay_out(&report.draft, &report.printed);
    console_print_lines(report.printed.bytes, report.printed.length);
}

static void begin(const char *kind)
{
    uint32_t eflags = irq_save();
    if (spin_is_held(&lock)) {
        console_seize();
        print();
        panic("a second fault has cut the report short");
    }
    spin_lock(&lock);
    report.kind = kind;
    report.irqs_were_on = eflags & EFLAGS_INTERRUPTS;
    report.draft.words.length = 0;
    report.draft.backtrace_count = 0;
}

static void finish(void)
{
    bool irqs_were_on = report.irqs_were_on;
    spin_unlock(&lock);
    if (irqs_were_on)
        x86_enable_interrupts();
}

__attribute__((format(printf, 2, 0))) static void begin_bug(const char *kind, const char *format,
                                                            va_list arguments)
{
    begin(kind);
    report_text_add(&report.draft.words, "BUG: %s ", kind);
    report_text_add_list(&report.draft.words, format, arguments);
}

void bug_begin(const char *kind, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    begin_bug(kind, format, arguments);
    va_end(arguments);
}

void bug_begin_exception(const char *format, ...)
{
    begin(NULL);
    report_text_add(&report.draft.words, "exception: ");
    va_list arguments;
    va_start(arguments, format);
    report_text_add_list(&report.draft.words, format, arguments);
    va_end(arguments);
}

void bug_add(const char *format, ...)
{
    ASSERT_HELD(&lock);
    report_text_add(&report.draft.words, "\n");
    va_list arguments;
    va_start(arguments, format);
    report_text_add_list(&report.draft.words, format, arguments);
    va_end(arguments);
}

void bug_add_backtrace(const struct backtrace *trace)
{
    bug_add_folded_backtrace(&(struct folded_backtrace){.trace = *trace});
}

void bug_add_folded_backtrace(const struct folded_backtrace *folded)
{
    ASSERT_HELD(&lock);
    report_draft_add_backtrace(&report.draft, folded);
}

// The debug kernel's versions of memcpy, kmalloc and the like have a prefix that the user never
// wrote.
static const char *name_as_called(const char *function)
{
    static const char *const prefixes[] = {"checked_", "kasan_"};
    for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++) {
        if (strncmp(function, prefixes[i], strlen(prefixes[i])) == 0)
            return function + strlen(prefixes[i]);
    }
    return function;
}

void bug_add_calls(const struct folded_backtrace *calls)
{
    const char *callee = calls->hidden_callee ? symbols_function_at(calls->hidden_callee) : NULL;
    // A reserved name is the sanitizer's or a library's own, which the user never wrote.
    if (callee && strncmp(callee, "__", strlen("__")) != 0)
        bug_add("  inside %.*s", CALLEE_COLUMNS, name_as_called(callee));
    bug_add_folded_backtrace(calls);
}

void bug_add_kernel_backtrace(const struct kernel_backtrace *calls)
{
    bug_add_backtrace(&calls->innermost);
    if (calls->user.count != 0) {
        bug_add("called from:");
        bug_add_backtrace(&calls->user);
    }
}

void bug_end(void)
{
    ASSERT_HELD(&lock);
    struct caught_bugs *catcher = core_hooks.current_fault_state()->catcher;
    if (!catcher || !report.kind) {
        print();
    } else if (catcher->count++ == 0) {
        size_t heading = strlen("BUG: ") + strlen(report.kind) + strlen(" ");
        format_text(catcher->kind, sizeof(catcher->kind), "%s", report.kind);
        format_text(catcher->text, sizeof(catcher->text), "%s", report.draft.words.bytes + heading);
    }
    finish();
}

void bug_end_and_abandon(void)
{
    bug_end_fault(report.irqs_were_on);
}

void bug_end_fault(bool irqs_were_on)
{
    // With IRQs on, the code held no lock and was no handler, so it left nothing half done.
    if (irqs_were_on && core_hooks.current_fault_state()->recovery) {
        bug_end();
        recovery_abandon();
    }
    console_seize();
    print();
    panic("cannot go on after a fault with interrupts off or outside a command");
}

void bug_report(const char *kind, const char *format, ...)
{
    struct backtrace trace;
    backtrace_capture(&trace);
    va_list arguments;
    va_start(arguments, format);
    begin_bug(kind, format, arguments);
    va_end(arguments);
    bug_add_backtrace(&trace);
    bug_end();
}

void bug_report_and_abandon(const char *kind, const char *format, ...)
{
    struct folded_backtrace calls;
    backtrace_capture_for_report(&calls);
    va_list arguments;
    va_start(arguments, format);
    begin_bug(kind, format, arguments);
    va_end(arguments);
    bug_add_calls(&calls);
    bug_end_and_abandon();
}

bool bug_is_caught(void)
{
    return core_hooks.current_fault_state()->catcher != NULL;
}

struct caught_bugs bug_catch(void (*action)(void *argument), void *argument)
{
    struct caught_bugs caught = {0};
    struct fault_state *state = core_hooks.current_fault_state();
    struct caught_bugs *outer = state->catcher;
    state->catcher = &caught;
    recovery_call(action, argument);
    state->catcher = outer;
    return caught;
}
