// Checks that spinlocks nest in the order of arch/x86/lock_rank.h. A wrong order is reported the
// first time that it happens, whether or not another CPU is there to deadlock with.
//
// A holder has IRQs off, so what a CPU holds is per-CPU data. That suits the scheduler's lock too,
// which one task takes and the next releases.
#include "arch/x86/spinlock.h"
#include "kernel/core/bug.h"
#include "kernel/core/console.h"
#include "lib/bits.h"

#define RANK_NAME(rank, name) [LOCK_RANK_##rank] = (name),

// A set of ranks, with a bit for each.
typedef uint32_t rank_set;
_Static_assert(LOCK_RANK_COUNT <= 32, "a rank_set has room for every rank");

// Where a lock was taken: in a function, which is often a one-line helper, and in its caller.
struct place {
    uintptr_t function;
    uintptr_t caller;
};

struct inversion {
    enum lock_rank taken; // LOCK_RANK_NONE if there is nothing to report
    enum lock_rank held;
    struct place held_since;
    struct kernel_backtrace calls;
};

static struct cpu_locks {
    rank_set held;
    struct place taken_at[LOCK_RANK_COUNT];
    struct inversion pending;
} cpus[CPU_MAX];

// For each rank, those under which taking it has been reported.
static rank_set reported[LOCK_RANK_COUNT];

// The report takes its own lock and the console's, so it waits until this CPU holds neither, nor
// any that ranks after them.
static void report_pending(struct cpu_locks *cpu)
{
    static const char *const names[] = {LOCK_RANKS(RANK_NAME)};

    if (cpu->held >> LOCK_RANK_REPORT != 0)
        return;
    struct inversion found = cpu->pending;
    cpu->pending.taken = LOCK_RANK_NONE;

    bug_begin("lock-order-inversion", "\"%s\" is taken while \"%s\" is held", names[found.taken],
              names[found.held]);
    bug_add_kernel_backtrace(&found.calls);
    bug_add("\"%s\" was taken at:", names[found.held]);
    bug_add_backtrace(&(struct backtrace){
        .count = 2, .frames = {found.held_since.function, found.held_since.caller}});
    bug_end();
}

// Returns true the first time that it is asked about this pair.
static bool is_new(enum lock_rank taken, enum lock_rank held)
{
    return !(__atomic_fetch_or(&reported[taken], 1U << held, __ATOMIC_RELAXED) & 1U << held);
}

void lockdep_will_acquire(enum lock_rank rank)
{
    struct cpu_locks *cpu = &cpus[cpu_index()];

    // A kernel that is halting takes its locks in whatever order the fault left it.
    if (UNLIKELY(cpu->held >> rank != 0) && !console_is_seized()) {
        enum lock_rank held = highest_bit(cpu->held);
        if (cpu->pending.taken == LOCK_RANK_NONE && is_new(rank, held)) {
            cpu->pending =
                (struct inversion){.taken = rank, .held = held, .held_since = cpu->taken_at[held]};
            backtrace_capture_kernel(&cpu->pending.calls);
            report_pending(cpu);
        }
    }
    cpu->held |= 1U << rank;

    // A frame pointer leads to the caller's frame pointer, and then the return address.
    const uintptr_t *frame = __builtin_frame_address(0);
    const uintptr_t *outer = (const uintptr_t *)frame[0];
    cpu->taken_at[rank] = (struct place){frame[1] - 1, outer[1] - 1};
}

void lockdep_has_released(enum lock_rank rank)
{
    struct cpu_locks *cpu = &cpus[cpu_index()];

    cpu->held &= ~(1U << rank);
    if (UNLIKELY(cpu->pending.taken != LOCK_RANK_NONE))
        report_pending(cpu);
}
