// Backtraces of the current stack, which may be a fiber's. Taking one never faults or locks.
//
// Frames in the kernel's own services, such as kmalloc and kprintf, are left out, so the first is
// the user's. mk/properties.mk lists that code, as HIDDEN_FROM_BACKTRACES. So are those in the
// APP's C and C++ libraries.
#ifndef KERNEL_CORE_BACKTRACE_H
#define KERNEL_CORE_BACKTRACE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define BACKTRACE_DEPTH 8

// Innermost first. Unused frames are zero, so two backtraces can be hashed and compared as bytes.
struct backtrace {
    uint16_t count;
    uint16_t gaps; // a bit for each frame before which there was no room for others
    uintptr_t frames[BACKTRACE_DEPTH]; // each is an address within the call or the access
};

// Takes the caller's backtrace. It is cheap enough for every allocation.
void backtrace_capture(struct backtrace *trace);

// For a bug that may be the kernel's own, where no frame is left out.
struct kernel_backtrace {
    struct backtrace innermost;
    struct backtrace user; // the ordinary one, or empty if `innermost` reaches its first frame
};

// For a function that reports: the first frame is that function's caller.
void backtrace_capture_kernel(struct kernel_backtrace *calls);

// A backtrace of a whole stack, in which a recursive frame appears once, with a count.
struct folded_backtrace {
    struct backtrace trace;
    uint32_t times[BACKTRACE_DEPTH];
    uintptr_t hidden_callee; // an address in the hidden function that frame 0 called, or 0
};

// As `backtrace_capture`, for a report. It names the hidden callee only if that is a library's.
void backtrace_capture_for_report(struct folded_backtrace *folded);

// Takes the backtrace of the current task's code that an exception stopped with these registers.
void backtrace_capture_stopped(struct folded_backtrace *folded, uintptr_t eip, uintptr_t esp,
                               uintptr_t ebp);

#ifdef __cplusplus
}
#endif

#endif
