// The clock, the tick and the local APIC. Time may pass at any speed, so only lower bounds and
// generous deadlines are checked.
#include "arch/x86/interrupts.h"
#include "arch/x86/spinlock.h"
#include "drivers/platform/apic.h"
#include "drivers/platform/clock.h"
#include "drivers/platform/counter.h"
#include "drivers/platform/ktimer.h"
#include "drivers/platform/platform.h"
#include "drivers/platform/tick.h"
#include "lib/bits.h"
#include "tests/harness/test.h"

#define PATIENCE    10000000 // microseconds
#define TEST_VECTOR 0xD0

#define OVERLOAD_CALLS 200 // and then the load stops itself, so that a failure is no hang
#define WANTED_TURNS   3

static volatile uint32_t calls;

static void count_call(void)
{
    calls++;
}

static bool await_calls(uint32_t wanted)
{
    uint64_t deadline = clock_microseconds() + PATIENCE;
    while (calls < wanted && clock_microseconds() < deadline)
        continue;
    return calls >= wanted;
}

static void need_tick(void)
{
    if (!tick_name())
        test_skip("no timer ticks");
    calls = 0;
}

static void need_apic(void)
{
    if (!apic_is_present())
        test_skip("no local APIC");
    calls = 0;
}

TEST(time_never_goes_back_while_a_fast_tick_reads_it_too)
{
    unsigned steps_back = 0;
    uint64_t last = clock_microseconds();
    tick_set_handler(2000, count_call);
    for (unsigned i = 0; i < 5000; i++) {
        uint64_t now = clock_microseconds();
        steps_back += now < last;
        last = now;
    }
    tick_clear_handler();
    EXPECT_EQ(steps_back, 0);
}

TEST(time_passes_with_interrupts_off_for_longer_than_a_turn_of_the_pit)
{
    uint32_t eflags = irq_save();
    uint64_t start = clock_microseconds();
    clock_delay(60000);
    uint64_t elapsed = clock_microseconds() - start;
    irq_restore(eflags);
    EXPECT(elapsed >= 60000);
}

TEST(time_tick_calls_its_handler_until_it_is_cleared)
{
    need_tick();
    tick_set_handler(1000, count_call);
    bool called = await_calls(10);
    tick_clear_handler();
    EXPECT(called);

    uint32_t before = calls;
    clock_delay(2 * MICROSECONDS_PER_SECOND / TICK_MIN_HERTZ);
    EXPECT_EQ(calls, before);
}

TEST(time_tick_of_rate_zero_runs_at_the_lowest_rate)
{
    need_tick();
    tick_set_handler(0, count_call);
    bool called = await_calls(2);
    tick_clear_handler();
    EXPECT(called);
}

static uint32_t call_microseconds;

static void dawdle(void)
{
    clock_delay(call_microseconds);
    if (++calls == OVERLOAD_CALLS)
        tick_clear_handler();
}

// Returns whether the caller gets to run between the calls, time and again.
static bool gets_turns(void)
{
    unsigned turns = 0;
    for (uint32_t seen = 0; turns < WANTED_TURNS && await_calls(seen + 1); turns++) {
        seen = calls;
        if (seen >= OVERLOAD_CALLS)
            break;
    }
    return turns == WANTED_TURNS;
}

TEST(time_tick_handler_that_outlasts_its_period_leaves_time_for_tasks)
{
    static const struct {
        uint32_t hertz, microseconds;
    } loads[] = {{TICK_MAX_HERTZ, 20}, {1000, 2000}, {TICK_MIN_HERTZ, 12000}};
    for (size_t i = 0; i < ARRAY_SIZE(loads); i++) {
        need_tick();
        call_microseconds = loads[i].microseconds;
        tick_set_handler(loads[i].hertz, dawdle);
        bool ran = gets_turns();
        tick_clear_handler();
        EXPECT(ran);
    }
}

static void dawdle_on_timer(void *timer)
{
    clock_delay(2000);
    if (++calls == OVERLOAD_CALLS)
        ktimer_cancel(timer);
}

TEST(time_ktimer_that_outlasts_its_period_leaves_time_for_tasks)
{
    static struct ktimer timer;
    need_tick();
    ktimer_start_periodic(&timer, 1, dawdle_on_timer, &timer);
    bool ran = gets_turns();
    ktimer_cancel(&timer);
    EXPECT(ran);
}

static void acknowledge_and_count(void)
{
    apic_acknowledge();
    calls++;
}

TEST(time_apic_delivers_one_interrupt_after_another_to_its_own_cpu)
{
    need_apic();
    interrupts_set_local_handler(TEST_VECTOR, acknowledge_and_count);
    for (uint32_t sent = 1; sent <= 3; sent++)
        EXPECT(apic_send(apic_id(), TEST_VECTOR) && await_calls(sent));
    interrupts_set_local_handler(TEST_VECTOR, NULL);
    EXPECT_EQ(calls, 3);
}

TEST(time_apic_interrupt_with_no_handler_is_dismissed_and_blocks_no_later_one)
{
    need_apic();
    interrupts_set_local_handler(TEST_VECTOR, acknowledge_and_count);
    EXPECT(apic_send(apic_id(), TEST_VECTOR + 1));
    EXPECT(apic_send(apic_id(), TEST_VECTOR) && await_calls(1));
    interrupts_set_local_handler(TEST_VECTOR, NULL);
}

TEST(time_apic_of_the_boot_cpu_is_listed_by_acpi)
{
    need_apic();
    const struct acpi_info *acpi = platform_acpi();
    if (acpi->cpu_count == 0)
        test_skip("ACPI lists no CPUs");
    unsigned matches = 0;
    for (size_t i = 0; i < acpi->cpu_count; i++)
        matches += acpi->apic_ids[i] == apic_id();
    EXPECT_EQ(matches, 1);
}
