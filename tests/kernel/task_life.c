// Creating, ending, joining and detaching tasks, and what they leave behind.
#include "arch/x86/spinlock.h"
#include "drivers/platform/tick.h"
#include "kernel/core/recovery.h"
#include "lib/string.h"
#include "tests/kernel/support.h"
#include "tests/kernel/task_support.h"

#define CROWD     1000
#define AT_A_TIME 20
#define MOST_NAPS 5000

static void note_id(void *id)
{
    *(task_id *)id = task_current();
}

TEST(task_gets_its_argument_and_an_id_that_is_never_used_again)
{
    task_id seen = 0;
    task_id first = task_create("first", note_id, &seen);
    EXPECT_EQ(task_join(first), TASK_OK);
    EXPECT(first != 0 && first == seen && first != task_current());
    EXPECT_EQ(run_task(note_id, &seen), TASK_OK);
    EXPECT(seen > first);
}

TEST(task_name_is_copied_and_cut_to_fit)
{
    char given[] = "0123456789%s23456789012345678901234567890";
    char name[TASK_NAME_SIZE];
    task_id named = task_create(given, do_nothing, NULL);
    task_id nameless = task_create(NULL, do_nothing, NULL);
    given[0] = 'x';
    EXPECT_TEXT(task_name_of(named, name), "0123456789%s2345678901234567890");
    EXPECT_TEXT(task_name_of(nameless, name), "");
    EXPECT(task_join(named) == TASK_OK && task_join(nameless) == TASK_OK);
    EXPECT_TEXT(task_name_of(named, name), "?");
}

static void exit_half_way(void *steps)
{
    ++*(volatile int *)steps;
    task_exit();
}

static void return_with_interrupts_off(void *argument)
{
    (void)argument;
    x86_disable_interrupts();
}

TEST(task_may_end_by_exit_or_with_interrupts_off)
{
    int steps = 0;
    EXPECT_EQ(run_task(exit_half_way, &steps), TASK_OK);
    EXPECT_EQ(steps, 1);
    EXPECT_EQ(run_task(return_with_interrupts_off, NULL), TASK_OK);
}

TEST(task_stack_has_the_size_asked_for_and_a_guard_page)
{
    struct task_options options = {.stack_size = 5 * PAGE_SIZE + 1};
    struct task_info info;
    task_id id = task_create_ex("test", do_nothing, NULL, &options);
    EXPECT(task_describe(id, &info));
    const char *base = (const char *)info.stack_base;
    EXPECT_EQ(info.stack_size, 6 * PAGE_SIZE);
    EXPECT_EQ(vm_range_of(base - 1).guards, BLOCK_GUARD_BELOW);
    EXPECT_TEXT(try_read(base - 1).kind, "page-fault");
    EXPECT_EQ(try_read(base).count, 0);
    EXPECT_EQ(task_join(id), TASK_OK);
    EXPECT_EQ(virt_to_phys(base), PHYS_UNMAPPED);
    EXPECT_EQ(vm_range_of(base - 1).pages, 0);
}

TEST(task_create_refuses_what_cannot_run)
{
    size_t before = settled_free_pages();
    EXPECT_EQ(task_create("test", NULL, NULL), 0);
    EXPECT_EQ(create_pinned(cpu_count(), do_nothing, NULL), 0);
    EXPECT_EQ(
        task_create_ex("test", do_nothing, NULL, &(struct task_options){.stack_size = SIZE_MAX}),
        0);
    EXPECT_EQ(settled_free_pages(), before);
}

// Nothing tells of a detached task's end, but its record in the heap is the last thing to go.
static void await_live_blocks(size_t blocks)
{
    for (unsigned naps = 0; naps < MOST_NAPS && live_blocks() != blocks; naps++)
        task_sleep(1);
}

TEST(task_join_names_each_misuse)
{
    size_t blocks = live_blocks();
    volatile bool go = false;
    task_id id = task_create("test", wait_for_flag, (void *)&go);
    task_id joined = task_create("test", do_nothing, NULL);
    enum task_result results[] = {task_join(joined), task_detach(id), task_join(id),
                                  task_detach(id)};
    go = true;
    await_live_blocks(blocks);
    EXPECT(results[0] == TASK_OK && results[1] == TASK_OK);
    EXPECT(results[2] == TASK_CLAIMED && results[3] == TASK_CLAIMED);

    EXPECT_EQ(task_join(task_current()), TASK_DEADLOCK);
    const task_id unknown[] = {0, joined, id, UINT32_MAX};
    for (size_t i = 0; i < ARRAY_SIZE(unknown); i++)
        EXPECT(task_join(unknown[i]) == TASK_UNKNOWN && task_detach(unknown[i]) == TASK_UNKNOWN);
}

struct join {
    volatile bool go;
    task_id target;
    enum task_result result;
};

static void join_on_flag(void *argument)
{
    struct join *join = argument;
    wait_for_flag((void *)&join->go);
    join->result = task_join(join->target);
}

TEST(task_join_refuses_a_second_joiner_and_a_circle)
{
    static struct join inner;
    static struct join outer;
    inner = (struct join){0};
    outer = (struct join){.go = true, .target = task_create("inner", join_on_flag, &inner)};
    inner.target = task_create("outer", join_on_flag, &outer);
    EXPECT(reaches_state(inner.target, TASK_STATE_WAITING));
    EXPECT_EQ(task_join(outer.target), TASK_CLAIMED);
    inner.go = true;
    EXPECT_EQ(task_join(inner.target), TASK_OK);
    EXPECT_EQ(inner.result, TASK_DEADLOCK);
    EXPECT_EQ(outer.result, TASK_OK);
}

static volatile unsigned refusals;

static void try_to_wait(void)
{
    tick_clear_handler();
    refusals = (unsigned)(task_sleep(1) == TASK_CANNOT_WAIT) + (task_yield() == TASK_CANNOT_WAIT) +
               (task_join(1) == TASK_CANNOT_WAIT) + 1;
}

TEST(task_cannot_wait_in_a_handler)
{
    need_preemption();
    refusals = 0;
    tick_set_handler(1000, try_to_wait);
    for (unsigned naps = 0; naps < MOST_NAPS && refusals == 0; naps++)
        task_sleep(1);
    EXPECT_EQ(refusals - 1, 3);
}

static struct {
    task_id id;
    task_id caller;
    bool could_wait;
} last_exit;

static void note_exit(task_id id)
{
    last_exit.id = id;
    last_exit.caller = task_current();
    last_exit.could_wait = x86_read_eflags() & EFLAGS_INTERRUPTS;
}

// What a fault's handler does after its report, which here would fail the run.
static void abandon(void *argument)
{
    (void)argument;
    task_malloc(100 * KIB);
    x86_disable_interrupts();
    recovery_abandon();
}

TEST(task_that_is_abandoned_runs_the_exit_hooks_and_leaves_nothing)
{
    static struct task_exit_hook hook;
    if (!hook.run) {
        hook.run = note_exit;
        task_on_exit(&hook);
    }
    size_t before = settled_free_pages();
    task_id id = task_create("test", abandon, NULL);
    EXPECT_EQ(task_join(id), TASK_FAULTED);
    EXPECT(last_exit.id == id && last_exit.caller == id && last_exit.could_wait);
    EXPECT_EQ(settled_free_pages(), before);
}

static void yield_and_read(void *address)
{
    task_yield();
    (void)*(volatile char *)address;
}

struct catcher {
    uintptr_t address;
    const char *text;
    unsigned caught;
};

static void catch_own_faults(void *argument)
{
    struct catcher *catcher = argument;
    for (unsigned i = 0; i < 20; i++) {
        struct caught_bugs caught = bug_catch(yield_and_read, (void *)catcher->address);
        catcher->caught += caught.count == 1 && strstr(caught.text, catcher->text);
    }
}

TEST(task_catches_its_own_faults_and_no_others)
{
    struct catcher one = {0x50001000, "address 0x50001000", 0};
    struct catcher other = {0x50002000, "address 0x50002000", 0};
    task_id id = create_pinned(0, catch_own_faults, &one);
    catch_own_faults(&other);
    EXPECT_EQ(task_join(id), TASK_OK);
    EXPECT(one.caught == 20 && other.caught == 20);
}

TEST(task_create_fails_cleanly_for_want_of_any_page)
{
    // Too large for the page tables that exist, so that their frames can be missing too.
    struct task_options options = {.stack_size = 4 * MIB + PAGE_SIZE};
    size_t pages = options.stack_size / PAGE_SIZE;
    size_t before = settled_free_pages();
    size_t blocks = live_blocks();
    if (before < MOST_FRAMES_LEFT)
        test_skip("too little free RAM");

    task_id id = 0;
    // Past the first few, the pages that are still missing are shadow, and all alike.
    for (size_t left = pages - 1; id == 0; left += left < pages + 8 ? 1 : 32) {
        leave_frames(left);
        id = task_create_ex("test", do_nothing, NULL, &options);
        restore_frames();
        EXPECT(id == 0 || (left >= pages && task_join(id) == TASK_OK));
        EXPECT_EQ(settled_free_pages(), before);
        EXPECT_EQ(live_blocks(), blocks);
    }
    EXPECT(vm_check());
}

TEST(task_create_fails_cleanly_when_the_heap_is_full)
{
    size_t before = settled_free_pages();
    struct cairn_stats stats;
    kheap_stats(&stats);
    EXPECT(cairn_heap_set_limit(kheap(), stats.held_bytes));
    void **chain = NULL;
    for (size_t size = MIB; size >= sizeof(void *); size -= max_size(size / 8, 1)) {
        for (void **block; (block = kmalloc(size)); chain = block)
            *block = chain;
    }
    task_id id = task_create("test", do_nothing, NULL);
    for (void **next; chain; chain = next) {
        next = *chain;
        kfree(chain);
    }
    cairn_heap_set_limit(kheap(), stats.limit);
    EXPECT_EQ(id, 0);
    EXPECT_EQ(settled_free_pages(), before);
}

static void count_and_leak(void *count)
{
    if (__atomic_add_fetch((unsigned *)count, 1, __ATOMIC_RELAXED) % 50 == 0)
        task_malloc(40 * KIB);
}

TEST(task_crowd_of_1000_comes_and_goes_leaving_the_free_count)
{
    static unsigned count;
    struct task_options options = {.stack_size = TASK_STACK_MIN};
    size_t before = settled_free_pages();
    size_t blocks = live_blocks();
    count = 0;
    for (unsigned made = 0; made < CROWD; made += AT_A_TIME) {
        // Most stay here, since each shootdown is slow on an emulator with more CPUs than its host.
        options.pinned = made % (5 * AT_A_TIME) != 0;
        task_id ids[AT_A_TIME];
        for (size_t i = 0; i < AT_A_TIME; i++)
            ids[i] = task_create_ex("crowd", count_and_leak, &count, &options);
        for (size_t i = 0; i < AT_A_TIME; i++)
            EXPECT_EQ(i % 4 == 0 ? task_detach(ids[i]) : task_join(ids[i]), TASK_OK);
    }
    await_live_blocks(blocks);
    EXPECT_EQ(count, CROWD);
    EXPECT_EQ(settled_free_pages(), before);
    EXPECT_EQ(live_blocks(), blocks);
    EXPECT(vm_check() && kheap_check());
}
