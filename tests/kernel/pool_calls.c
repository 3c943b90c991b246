// The pool calls in the kernel: the boot pools, a pool of the caller's, and bad input.
#include <cairn/task.h>

#include "kernel/pools/pools.h"
#include "tests/kernel/support.h"

#define REGION_SIZE 1024

static const struct pool_name name = POOL_NAME("selftest");
static _Alignas(POOL_GRAIN) uint8_t region[REGION_SIZE];

static struct pool first_to_be_searched(void *base, size_t size)
{
    return (struct pool){.p_base = base, .p_size = size, .p_pri = INT32_MAX, .p_name = &name};
}

static pool_id add_region(void)
{
    struct pool *pool = (struct pool *)region;
    *pool = first_to_be_searched(region, sizeof(region));
    pool_id id;
    EXPECT_EQ(addpool(pool, &id), POOL_OK);
    return id;
}

TEST(pool_main_and_reserve_are_there_from_boot_and_serve_the_current_task)
{
    pool_id main_id;
    pool_id reserve_id;
    EXPECT_EQ(findpool("main", &main_id), POOL_OK);
    EXPECT_EQ(findpool("reserve", &reserve_id), POOL_OK);
    EXPECT(main_id != reserve_id);

    size_t before = pools_usage_of(task_current()).bytes;
    void *block;
    EXPECT_EQ(getmem(100, &block), POOL_OK);
    memset(block, 0x5A, 100);
    EXPECT_EQ(((struct chunk *)block)[-1].c_owner, task_current());
    EXPECT_EQ(pools_usage_of(task_current()).bytes, before + 128);
    EXPECT_EQ(freemem(block), POOL_OK);
    EXPECT_EQ(pools_usage_of(task_current()).bytes, before);
}

TEST(pool_of_higher_priority_serves_first_and_stays_while_in_use)
{
    pool_id id = add_region();
    pool_id found;
    EXPECT_EQ(findpool("selftest", &found), POOL_OK);
    EXPECT_EQ(found, id);

    void *small;
    void *large;
    EXPECT_EQ(getmem(1, &small), POOL_OK);
    EXPECT_EQ(getmem(REGION_SIZE, &large), POOL_OK);
    EXPECT_PTR(small, region + REGION_SIZE - POOL_GRAIN);
    EXPECT_EQ(rempool(id), POOL_IN_USE);
    EXPECT_EQ(freemem(small), POOL_OK);
    EXPECT_EQ(rempool(id), POOL_OK);
    EXPECT_EQ(freemem(large), POOL_OK);
    EXPECT_EQ(rempool(id), POOL_INVALID_ID);
    EXPECT_EQ(findpool("selftest", &found), POOL_NOT_FOUND);
}

TEST(pool_chunks_can_be_found_split_and_coalesced_by_hand)
{
    pool_id id = add_region();
    struct chunk *chunk;
    void *upper;
    void *lower;
    EXPECT_EQ(findfreechunk(64, &chunk), POOL_OK);
    EXPECT_PTR(chunk, ((struct pool *)region)->p_chunklist);
    EXPECT_EQ(splitchunk(chunk, 64, POOL_OWNER_KERNEL, &upper), POOL_OK);
    EXPECT_EQ(splitchunk(chunk, 32, POOL_OWNER_KERNEL, &lower), POOL_OK);
    struct chunk *joined = chunk->c_next;
    EXPECT_EQ(coalesce(chunk, joined), POOL_OWNERS_DIFFER);
    EXPECT_EQ(coalesce(joined, joined->c_next), POOL_OK);
    EXPECT_EQ(joined->c_size, 128);
    EXPECT_EQ(freemem(upper), POOL_INTERIOR);
    EXPECT_EQ(freemem(lower), POOL_OK);
    EXPECT_EQ(rempool(id), POOL_OK);
}

TEST(pool_bad_pointers_each_get_their_own_result)
{
    void *block;
    void *from_heap = kmalloc_ex(64, POOL_GRAIN, 0, NULL);
    EXPECT_EQ(getmem(64, &block), POOL_OK);
    EXPECT_EQ(freemem((char *)block + 1), POOL_MISALIGNED);
    EXPECT_EQ(freemem((char *)block + POOL_GRAIN), POOL_INTERIOR);
    EXPECT_EQ(freemem(from_heap), POOL_FOREIGN);
    EXPECT_EQ(freemem((void *)0x50000000), POOL_FOREIGN);
    EXPECT_EQ(freemem(NULL), POOL_FOREIGN);
    EXPECT_EQ(freemem(block), POOL_OK);
    EXPECT_EQ(freemem(block), POOL_ALREADY_FREE);
    EXPECT_EQ(getmem(SIZE_MAX, &block), POOL_NO_CHUNK);
    EXPECT(pools_check());
    kfree(from_heap);
}

TEST(pool_that_is_unmapped_nameless_or_inside_another_is_refused)
{
    struct pool pool = first_to_be_searched((void *)0x50000000, PAGE_SIZE);
    EXPECT_EQ(addpool(&pool, NULL), POOL_MALFORMED_POOL);
    pool = first_to_be_searched(region, 16 * 1024 * 1024); // past the end of the image
    EXPECT_EQ(addpool(&pool, NULL), POOL_MALFORMED_POOL);
    EXPECT_EQ(addpool(NULL, NULL), POOL_MALFORMED_POOL);

    void *block;
    EXPECT_EQ(getmem(256, &block), POOL_OK);
    pool = first_to_be_searched(block, 256);
    EXPECT_EQ(addpool(&pool, NULL), POOL_OVERLAP);
    pool.p_name = NULL;
    EXPECT_EQ(addpool(&pool, NULL), POOL_MALFORMED_NAME);
    EXPECT_EQ(freemem(block), POOL_OK);
}

static void find_into(void *answer)
{
    struct chunk **chunk = answer;
    findfreechunk(1, chunk);
}

TEST(pool_call_with_a_null_answer_faults_without_holding_the_lock)
{
    EXPECT_TEXT(bug_catch(find_into, NULL).kind, "null-dereference");
    EXPECT(pools_check());
}
