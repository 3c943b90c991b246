// Local statics and MemoryManager, with several tasks.
#include <cairn/kernel.h>

#include "kernel/core/bug.h"
#include "tests/harness/test.h"
#include "tests/kernel/task_support.h"

namespace
{

constexpr size_t TASKS = 6;
constexpr size_t ARENA_SIZE = 2048;

unsigned constructions;

int construct_slowly()
{
    task_sleep(20);
    return static_cast<int>(__atomic_add_fetch(&constructions, 1, __ATOMIC_RELAXED));
}

void read_slow_static(void *seen)
{
    static const int value = construct_slowly();
    *static_cast<int *>(seen) = value;
}

int construct_or_exit(const void *seen)
{
    if (seen == nullptr)
        task_exit();
    return 7;
}

void read_fragile_static(void *seen)
{
    static const int value = construct_or_exit(seen);
    if (seen != nullptr)
        *static_cast<int *>(seen) = value;
}

void exit_with_a_manager(void * /*unused*/)
{
    char memory[ARENA_SIZE];
    const MemoryManager arena(memory, sizeof(memory));
    task_exit();
}

void fault_with_a_manager(void *address)
{
    static char memory[ARENA_SIZE];
    const MemoryManager arena(memory, sizeof(memory));
    *static_cast<volatile char *>(address) = 0;
}

void manage_a_private_block(void *manager)
{
    *static_cast<MemoryManager **>(manager) =
        new MemoryManager(task_malloc(ARENA_SIZE), ARENA_SIZE);
}

void churn_managers(void *errors)
{
    for (unsigned i = 0; i < 200; i++) {
        char memory[ARENA_SIZE];
        MemoryManager arena(memory, sizeof(memory));
        void *block = arena.malloc(100);
        if (i % 8 == 0)
            task_yield();
        arena.free(block);
        if (block == nullptr || arena.statistics().used_blocks != 0)
            __atomic_add_fetch(static_cast<unsigned *>(errors), 1, __ATOMIC_RELAXED);
    }
}

} // namespace

TEST(task_cxx_local_static_is_constructed_once_while_the_others_wait)
{
    static int seen[TASKS];
    task_id ids[TASKS];
    for (size_t i = 0; i < TASKS; i++)
        ids[i] = task_create("static", read_slow_static, &seen[i]);
    for (size_t i = 0; i < TASKS; i++)
        EXPECT(task_join(ids[i]) == TASK_OK && seen[i] == 1);
    EXPECT_EQ(constructions, 1);
}

TEST(task_cxx_local_static_is_taken_over_from_a_task_that_ended)
{
    int seen = 0;
    EXPECT_EQ(run_task(read_fragile_static, nullptr), TASK_OK);
    read_fragile_static(&seen);
    EXPECT_EQ(seen, 7);
}

TEST(task_cxx_manager_on_a_stack_goes_with_an_exit_or_a_fault)
{
    const MemoryManager *before = MemoryManager::activeMemoryManager;
    EXPECT_EQ(run_task(exit_with_a_manager, nullptr), TASK_OK);
    EXPECT_PTR(MemoryManager::activeMemoryManager, before);
    EXPECT_TEXT(bug_catch(fault_with_a_manager, nullptr).kind, "null-dereference");
    EXPECT_PTR(MemoryManager::activeMemoryManager, before);
}

TEST(task_cxx_manager_over_a_private_heap_is_disabled_with_it)
{
    const MemoryManager *before = MemoryManager::activeMemoryManager;
    MemoryManager *manager = nullptr;
    EXPECT_EQ(run_task(manage_a_private_block, &manager), TASK_OK);
    EXPECT_PTR(MemoryManager::activeMemoryManager, before);
    EXPECT(manager != nullptr && !manager->enabled());
    delete manager;
}

TEST(task_cxx_managers_come_and_go_in_several_tasks_at_once)
{
    const MemoryManager *before = MemoryManager::activeMemoryManager;
    static unsigned errors;
    task_id ids[TASKS];
    for (task_id &id : ids)
        id = task_create("churn", churn_managers, &errors);
    for (const task_id id : ids)
        EXPECT_EQ(task_join(id), TASK_OK);
    EXPECT_EQ(errors, 0);
    EXPECT_PTR(MemoryManager::activeMemoryManager, before);
}
