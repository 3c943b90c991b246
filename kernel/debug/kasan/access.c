// The slow path of every check, and the report of a bad access.
#include "kernel/debug/kasan/access.h"

#include "kernel/core/bug.h"
#include "kernel/debug/blocks/blocks.h"
#include "kernel/debug/kasan/globals.h"
#include "kernel/debug/kasan/locals.h"
#include "mm/shadow/layout.h"

struct verdict {
    const char *kind;
    void (*describe)(uintptr_t address);
};

static void describe_block(uintptr_t address)
{
    bug_add("%p is in %s", (void *)address,
            shadow_reason_at(address) == SHADOW_FREED ? "a block that has left the quarantine"
                                                      : "an allocator's memory, near no block");
}

static void describe_forbidden(uintptr_t address)
{
    bug_add("%p is among the shadow memory and page tables, where no pointer should lead",
            (void *)address);
}

static struct verdict judge(uintptr_t address)
{
    if (address >= SHADOW_START)
        return (struct verdict){"page-fault", describe_forbidden};
    switch (shadow_reason_at(address)) {
    case SHADOW_FREED:
        return (struct verdict){"use-after-free", describe_block};
    case SHADOW_GLOBAL:
        return (struct verdict){"global-buffer-overflow", globals_describe};
    case SHADOW_ALLOCA:
        return (struct verdict){"stack-buffer-overflow", locals_describe_alloca};
    case SHADOW_STACK_LEFT:
    case SHADOW_STACK_BETWEEN:
    case SHADOW_STACK_RIGHT:
    case SHADOW_OUT_OF_SCOPE:
        return (struct verdict){"stack-buffer-overflow", locals_describe};
    default:
        return (struct verdict){"heap-buffer-overflow", describe_block};
    }
}

__attribute__((noreturn, noinline)) static void report(uintptr_t address, size_t size,
                                                       bool is_write, uintptr_t bad_byte)
{
    struct backtrace trace;
    backtrace_capture(&trace);
    struct verdict verdict = judge(bad_byte);
    struct block_description block;
    bool blamed = verdict.describe == describe_block && blocks_blame(bad_byte, &block);
    if (blamed)
        verdict.kind = blocks_kind_of_access(&block, bad_byte, size, is_write);
    bug_begin(verdict.kind, "%s of size %zu at %p", is_write ? "write" : "read", size,
              (void *)address);
    bug_add_backtrace(&trace);
    if (blamed)
        blocks_add_to_report(&block, bad_byte);
    else
        verdict.describe(bad_byte);
    bug_end_and_abandon();
}

void access_check(uintptr_t address, size_t size, bool is_write)
{
    size_t allowed = address < SHADOW_START ? shadow_unpoisoned_length(address, size) : 0;
    if (allowed < size)
        report(address, size, is_write, address + allowed);
}

void access_add_place(uintptr_t address, uintptr_t start, size_t size, const char *what)
{
    const char *side = "inside";
    size_t bytes = address - start;
    if (address < start) {
        side = "before";
        bytes = start - address;
    } else if (bytes >= size) {
        side = "after";
        bytes -= size;
    }
    bug_add("%p is %zu byte%s %s the %zu-byte %s", (void *)address, bytes, bytes == 1 ? "" : "s",
            side, size, what);
}

size_t access_distance(uintptr_t address, uintptr_t start, size_t size)
{
    if (address < start)
        return start - address + 1;
    return address - start < size ? 0 : address - start - size + 1;
}
