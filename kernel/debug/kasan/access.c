// The slow path of every check, and the report of a bad access.
#include "kernel/debug/kasan/access.h"

#include "kernel/core/bug.h"
#include "kernel/debug/blocks/blocks.h"
#include "kernel/debug/kasan/globals.h"
#include "kernel/debug/kasan/locals.h"
#include "lib/bits.h"
#include "mm/shadow/layout.h"

// A report's kind, and what adds the details if no block is to blame.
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

static void describe_poisoned(uintptr_t address)
{
    if (globals_hold(address))
        globals_describe(address);
    else if (locals_hold(address))
        locals_describe(address);
    else
        bug_add("%p is in memory that the program has poisoned", (void *)address);
}

static const struct verdict use_after_poison = {"use-after-poison", describe_poisoned};

// A partly poisoned granule has the next one's reason, so a byte that the program has poisoned at
// the end of a variable looks like its red zone.
static struct verdict judge(uintptr_t address)
{
    if (address >= SHADOW_START)
        return (struct verdict){"page-fault", describe_forbidden};
    switch (shadow_reason_at(address)) {
    case SHADOW_USER:
        return use_after_poison;
    case SHADOW_FREED:
        return (struct verdict){"use-after-free", describe_block};
    case SHADOW_GLOBAL:
        return globals_hold(address) ? use_after_poison
                                     : (struct verdict){"global-buffer-overflow", globals_describe};
    case SHADOW_ALLOCA:
        return (struct verdict){"stack-buffer-overflow", locals_describe_alloca};
    case SHADOW_STACK_LEFT:
    case SHADOW_STACK_BETWEEN:
    case SHADOW_STACK_RIGHT:
        return locals_hold(address) ? use_after_poison
                                    : (struct verdict){"stack-buffer-overflow", locals_describe};
    case SHADOW_OUT_OF_SCOPE:
        return (struct verdict){"stack-use-after-scope", locals_describe};
    case SHADOW_RETURNED:
        return (struct verdict){"stack-use-after-return", locals_describe};
    default:
        return (struct verdict){"heap-buffer-overflow", describe_block};
    }
}

// Returns true if a block is to blame, and then corrects the verdict's kind.
static bool blame_block(struct verdict *verdict, struct block_description *block, uintptr_t address,
                        size_t size, bool is_write)
{
    bool is_users = verdict->describe == describe_poisoned;
    if ((verdict->describe != describe_block && !is_users) || !blocks_blame(address, block))
        return false;
    size_t offset = address - block->address;
    if (is_users && offset >= align_up(block->size, SHADOW_GRANULE))
        return false;
    // The debug kernel poisons inside a live block only for an allocator that has its region there.
    if (block->live && offset < block->size && (is_users || !block->hosts))
        verdict->kind = use_after_poison.kind;
    else
        verdict->kind = blocks_kind_of_access(block, address, size, is_write);
    return true;
}

__attribute__((noreturn, noinline)) static void report(uintptr_t address, size_t size,
                                                       bool is_write, uintptr_t bad_byte)
{
    struct folded_backtrace calls;
    backtrace_capture_for_report(&calls);
    struct verdict verdict = judge(bad_byte);
    struct block_description block;
    bool blamed = blame_block(&verdict, &block, bad_byte, size, is_write);
    bug_begin(verdict.kind, "%s of size %zu at %p", is_write ? "write" : "read", size,
              (void *)address);
    bug_add_calls(&calls);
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
