// Reports of memory bugs, and how a self-test catches those that it provokes.
#ifndef KERNEL_CORE_BUG_H
#define KERNEL_CORE_BUG_H

#include <stdbool.h>
#include <stddef.h>

#include "kernel/core/backtrace.h"

#ifdef __cplusplus
extern "C" {
#endif

#define BUG_KIND_SIZE 32
#define BUG_TEXT_SIZE 512

// A report is built from parts, and printed in one piece when it ends. Its backtraces are then cut
// to fit one screen. No `format` ends with a newline.
//
//     bug_begin("double-free", "of %p", block);
//     bug_add_backtrace(&here);
//     bug_add("freed at:");
//     bug_add_backtrace(&freed);
//     bug_end_and_abandon();
//
// The report's spinlock is held from `bug_begin` to `bug_end`. Between them, take no lock that
// ranks before it: see arch/x86/lock_rank.h.

// Starts a report with the line `BUG: KIND TEXT`.
__attribute__((format(printf, 2, 3))) void bug_begin(const char *kind, const char *format, ...);

// The same for an exception that is no memory bug: `exception: TEXT`. No test can catch it.
__attribute__((format(printf, 1, 2))) void bug_begin_exception(const char *format, ...);

// Adds a line.
__attribute__((format(printf, 1, 2))) void bug_add(const char *format, ...);

// Adds a line for each frame. A report has room for four backtraces.
void bug_add_backtrace(const struct backtrace *trace);
void bug_add_folded_backtrace(const struct folded_backtrace *folded);
void bug_add_kernel_backtrace(const struct kernel_backtrace *calls);
// Also names the hidden function that frame 0 called, as in `inside strcpy`.
void bug_add_calls(const struct folded_backtrace *calls);

// Prints the report and marks the run as failed.
void bug_end(void);

// As `bug_end`, and then abandons the task, or the shell's command, or the action of `bug_catch`.
// If IRQs were off at the beginning, something may be half done, so the kernel halts.
__attribute__((noreturn)) void bug_end_and_abandon(void);

// The same in an exception's handler, which knows how the code that faulted had its interrupts.
__attribute__((noreturn)) void bug_end_fault(bool irqs_were_on);

// A whole report: `BUG: KIND TEXT` and the caller's backtrace. It returns.
__attribute__((format(printf, 2, 3))) void bug_report(const char *kind, const char *format, ...);

// The same, ended by `bug_end_and_abandon`.
__attribute__((noreturn, format(printf, 2, 3))) void
bug_report_and_abandon(const char *kind, const char *format, ...);

// Whether the current task is inside `bug_catch`.
bool bug_is_caught(void);

struct caught_bugs {
    size_t count;
    char kind[BUG_KIND_SIZE]; // of the first, or empty
    char text[BUG_TEXT_SIZE]; // all that follows the kind, but for backtraces
};

// Calls `action`, and returns its reports, which are neither printed nor count as failures.
// A page fault is such a report, and ends `action`. Other tasks' reports are not caught.
// No EXPECT belongs inside it.
//   EXPECT_TEXT(bug_catch(kfree, freed_block).kind, "double-free");
struct caught_bugs bug_catch(void (*action)(void *argument), void *argument);

#ifdef __cplusplus
}
#endif

#endif
