// The arithmetic of the clock, over fake counters that share one simulated time.
#include "drivers/platform/counter.h"
#include "tests/harness/test.h"

#define PM_HERTZ 3579545U

static uint64_t count;
static uint64_t step; // what each reading adds
static uint64_t mask;
static uint64_t stall_at; // the count at which the fast counter leaps, as if the CPU had been away

static uint64_t read_count(void)
{
    count += step;
    return count & mask;
}

static uint64_t read_fast(void)
{
    return count * 7 + (count >= stall_at ? 1000000 : 0);
}

static uint64_t read_stuck(void)
{
    return 5;
}

// Returns a counter that stands at 0 microseconds, just short of its wrap.
static struct counter start(uint64_t bits, uint64_t hertz)
{
    struct counter counter = {.read = read_count, .mask = bits, .hertz = hertz};
    mask = bits;
    count = bits - 10;
    step = 1;
    EXPECT(counter_start(&counter));
    step = 0;
    counter.total = 0;
    return counter;
}

TEST(time_is_exact_over_many_wraps_of_16_24_and_32_bits)
{
    test_seed(1);
    for (unsigned bits = 16; bits <= 32; bits += 8) {
        struct counter counter = start((1ULL << bits) - 1, PM_HERTZ);
        uint64_t first = count;
        for (unsigned i = 0; i < 1000; i++) {
            count += test_random((uint32_t)mask);
            EXPECT_EQ(counter_microseconds(&counter), (count - first) * 1000000 / PM_HERTZ);
        }
    }
}

TEST(a_year_at_five_gigahertz_does_not_overflow)
{
    const uint64_t seconds = 365ULL * 24 * 3600;
    struct counter counter = start(UINT64_MAX, 5000000000);
    count += seconds * counter.hertz;
    EXPECT_EQ(counter_microseconds(&counter), seconds * 1000000);
}

TEST(a_cpu_whose_counter_lags_does_not_turn_time_back)
{
    struct counter counter = start(UINT64_MAX, 1000000);
    count += 100;
    EXPECT_EQ(counter_microseconds(&counter), 100);
    count -= 30;
    EXPECT_EQ(counter_microseconds(&counter), 100);
    count += 40;
    EXPECT_EQ(counter_microseconds(&counter), 110);
}

TEST(a_stuck_counter_is_refused_and_measures_nothing)
{
    struct counter stuck = {.read = read_stuck, .mask = UINT16_MAX, .hertz = PM_HERTZ};
    EXPECT(!counter_start(&stuck));
    EXPECT_EQ(counter_measure(read_fast, &stuck), 0);

    struct counter reference = start(UINT16_MAX, PM_HERTZ);
    step = 3;
    EXPECT_EQ(counter_measure(read_stuck, &reference), 0);
}

TEST(one_disturbed_sample_does_not_spoil_a_measurement)
{
    struct counter reference = start(UINT16_MAX, PM_HERTZ);
    step = 3;
    stall_at = count + 10000;
    EXPECT_EQ(counter_measure(read_fast, &reference), 7 * PM_HERTZ);
}
