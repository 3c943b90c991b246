// A short run of the mixed load, and proof that it notices what it looks for.
#include <cairn/task.h>

#include "drivers/platform/tick.h"
#include "shell/soak/soak.h"
#include "tests/kernel/support.h"

#define SEED            5
#define WANTED_STEPS    5000
#define WANTED_IN_TICKS 50
#define WANTED_TASKS    5
#define NAP_MS          10
#define MOST_NAPS       6000
#define PAGES_PER_CPU   128
#define ODD_SIZE        1001

// A machine may have no low memory to spare.
#define WANTED_KINDS (((1U << SOAK_KINDS) - 1) & ~(1U << SOAK_LOW | 1U << SOAK_PHYSICAL))

static bool has_done_enough(struct soak_totals done)
{
    cpu_set all = UINT32_MAX >> (CPU_MAX - cpu_count());
    bool ticked = done.interrupt_steps >= WANTED_IN_TICKS && done.interrupt_cpus == all;
    return done.steps >= WANTED_STEPS && done.tasks >= WANTED_TASKS && done.task_cpus == all &&
           (done.kinds & WANTED_KINDS) == WANTED_KINDS && (ticked || !tick_name()) &&
           (done.crossings > 0 || cpu_count() == 1);
}

TEST(smp_tasks_and_interrupts_on_every_cpu_verify_and_free_each_others_blocks)
{
    if (settled_free_pages() < PAGES_PER_CPU * cpu_count())
        test_skip("too little free RAM");
    soak_start(SEED);
    for (size_t naps = 0; naps < MOST_NAPS && !has_done_enough(soak_totals()); naps++)
        task_sleep(NAP_MS);
    struct soak_totals done = soak_finish();
    EXPECT_EQ(done.faults, 0);
    EXPECT(has_done_enough(done));
}

TEST(smp_load_notices_one_changed_bit_at_either_end_of_a_block)
{
    static const size_t offsets[] = {0, ODD_SIZE - 1};
    for (size_t i = 0; i < ARRAY_SIZE(offsets); i++) {
        struct soak_block block;
        EXPECT(!soak_block_make(&block, SOAK_PLAIN, ODD_SIZE, SEED) && block.bytes);
        block.bytes[offsets[i]] ^= 1;
        EXPECT(soak_block_resize(&block, 1));
        EXPECT(soak_block_free(&block));
    }
}
