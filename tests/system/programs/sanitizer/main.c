// Cases for the sanitizer that need no C library. Each bug's line is marked with its report.
#include <sanitizer/asan_interface.h>

#include <cairn/task.h>

#include "../cases.h"

void recurse(int depth, void (*bottom)(void));

// `fail each` gives no argument.
int main(int count, char **arguments)
{
    return run_case(count > 1 ? arguments[1] : "poison_after_use");
}

static volatile int one = 1;
static char *volatile kept;

CASE(after_scope)
{
    {
        char inner = 1;
        kept = &inner;
    }
    one = *kept; // BUG: stack-use-after-scope the 1-byte local "inner"
}

static __attribute__((noinline)) void keep_small(void *argument)
{
    char small[8] = {argument != NULL};
    kept = small;
}

static __attribute__((noinline)) void keep_large(void)
{
    char large[5000] = {0};
    kept = large;
}

CASE(after_return)
{
    keep_small(NULL);
    char *stale = kept;
    keep_small(NULL);
    *stale = 1; // BUG: stack-use-after-return the 8-byte local "small"
}

CASE(after_return_from_a_large_frame)
{
    keep_large();
    kept[4000] = 1; // BUG: stack-use-after-return 4000 bytes inside the 5000-byte local "large"
}

static void keep_and_end(void *argument)
{
    char last[8] = {argument != NULL};
    kept = last;
    task_exit();
}

CASE(after_the_tasks_end)
{
    task_join(task_create("keeper", keep_and_end, NULL));
    *kept = 1; // BUG: stack-use-after-return the 8-byte local "last"
}

static _Alignas(8) char pool[4][64];
static _Alignas(8) char odd_pool[13];

CASE(poisoned_global)
{
    char *slot = pool[1];
    ASAN_POISON_MEMORY_REGION(slot, 64);
    slot[one] = 1; // BUG: use-after-poison 65 bytes inside the 256-byte global "pool"
}

CASE(poisoned_end_of_a_global)
{
    ASAN_POISON_MEMORY_REGION(odd_pool + 10, 3);
    odd_pool[8 + one] = 1;
    odd_pool[9 + one] = 1; // BUG: use-after-poison 10 bytes inside the 13-byte global
}

CASE(poisoned_block)
{
    char *arena = kmalloc(64);
    ASAN_POISON_MEMORY_REGION(arena, 64);
    ASAN_UNPOISON_MEMORY_REGION(arena + 16, 5);
    arena[20] = 1;
    arena[21] = 1; // BUG: use-after-poison 21 bytes inside a 64-byte block
}

CASE(poisoned_end_of_a_block)
{
    char *arena = kmalloc(16);
    ASAN_POISON_MEMORY_REGION(arena + 12, 4);
    arena[12] = 1; // BUG: use-after-poison 12 bytes inside a 16-byte block
}

CASE(poisoned_local)
{
    char arena[32];
    ASAN_POISON_MEMORY_REGION(arena, 16);
    arena[one] = 1; // BUG: use-after-poison 1 byte inside the 32-byte local "arena"
}

CASE(asks_about_poison)
{
    char *slot = pool[2];
    __asan_poison_memory_region(slot + 3, 18);
    char *first = __asan_region_is_poisoned(slot, 64);
    kprintf("%d %d %d ", first ? (int)(first - slot) : -1, __asan_address_is_poisoned(slot + 15),
            __asan_address_is_poisoned(slot + 16));
    __asan_unpoison_memory_region(slot, 64);
    kprintf("%d\n", __asan_region_is_poisoned(slot, 64) != NULL);
}

// Each run must find the slot as the first did.
CASE(poison_after_use)
{
    pool[3][one] = 1;
    ASAN_POISON_MEMORY_REGION(pool[3], 64);
    kfree(kmalloc(1));
}

static _Alignas(4096) uint32_t page_table[1024];
static _Alignas(4096) uint32_t next_table[1024] = {1};
static const _Alignas(128) char constants[3] = {1, 2, 3};

CASE(past_a_page_table)
{
    for (int i = 0; i < 1024 + one; i++)
        page_table[i] = 3; // BUG: global-buffer-overflow after the 4096-byte global "page_table"
}

CASE(before_a_page_table)
{
    next_table[-one] = 3; // BUG: global-buffer-overflow before the 4096-byte global "next_table"
}

CASE(past_aligned_constants)
{
    one = constants[2 + one]; // BUG: global-buffer-overflow after the 3-byte global "constants"
}

CASE(keeps_alignment)
{
    kept = (char *)page_table;
    uintptr_t bits = (uintptr_t)kept;
    kept = (char *)next_table;
    kprintf("%u %u\n", (unsigned)((bits | (uintptr_t)kept) % 4096), next_table[0]);
}

static void nothing(void) {}

CASE(bug_deep_in_a_library)
{
    recurse(60, NULL); // the call
}

// More frames than the fake stack has.
CASE(deep_recursion)
{
    recurse(700, nothing);
    kprintf("done\n");
}
