// The sweeps, on a model of RAM with faults built in.
#include <string.h>

#include "lib/bits.h"
#include "mm/phys/ram_test.h"
#include "tests/harness/test.h"

#define WORDS (PAGE_SIZE / sizeof(uint32_t))
#define LOW   ((phys_addr)0x200000)

// Two frames, at LOW and at `other`. With every other field zero, the RAM has no fault.
struct ram {
    phys_addr other;
    bool aliased;        // both lead to the same cells
    size_t dead_line;    // an address bit that is ignored within `other`, as a mask of word indexes
    size_t stuck_word;   // in `other`
    uint32_t stuck_high; // its bits that are always 1
    uint32_t stuck_low;
    uint32_t cells[2][WORDS];

    size_t errors;
    struct ram_error first, last;
};

static void record(struct ram_error error, void *context)
{
    struct ram *ram = context;
    if (ram->errors++ == 0)
        ram->first = error;
    ram->last = error;
}

static void apply_faults(struct ram *ram)
{
    uint32_t *cells = ram->cells[1];
    cells[ram->stuck_word] = (cells[ram->stuck_word] | ram->stuck_high) & ~ram->stuck_low;
    for (size_t i = 0; i < WORDS; i++)
        cells[i] = cells[i | ram->dead_line];
}

static void run_sweeps(struct ram *ram)
{
    for (unsigned sweep = 0; sweep < RAM_TEST_SWEEPS; sweep++) {
        ram_test_page(sweep, LOW, ram->cells[0], record, ram);
        ram_test_page(sweep, ram->other, ram->cells[ram->aliased ? 0 : 1], record, ram);
        apply_faults(ram);
    }
}

TEST(sound_ram_has_no_errors_whatever_it_held)
{
    struct ram ram = {.other = PHYS_4GIB};
    memset(ram.cells, 0xFF, sizeof(ram.cells));
    run_sweeps(&ram);
    EXPECT_EQ(ram.errors, 0);
}

static void expect_stuck_bit_found(size_t word, uint32_t high, uint32_t low)
{
    struct ram ram = {
        .other = PHYS_64GIB - PAGE_SIZE, .stuck_word = word, .stuck_high = high, .stuck_low = low};
    run_sweeps(&ram);
    EXPECT(ram.errors > 0);
    EXPECT_EQ(ram.first.address, ram.other + word * sizeof(uint32_t));
    EXPECT_EQ(ram.last.address, ram.first.address);
    EXPECT_EQ(ram.first.expected ^ ram.first.found, high | low);
}

TEST(any_bit_that_is_stuck_either_way_is_located)
{
    const size_t words[] = {0, 517, WORDS - 1};
    for (size_t i = 0; i < ARRAY_SIZE(words); i++) {
        for (uint32_t bit = 1; bit != 0; bit <<= 1) {
            expect_stuck_bit_found(words[i], bit, 0);
            expect_stuck_bit_found(words[i], 0, bit);
        }
    }
}

TEST(frames_that_alias_through_any_address_bit_are_both_named)
{
    for (phys_addr bit = PAGE_SIZE; bit < PHYS_64GIB; bit <<= 1) {
        struct ram ram = {.other = LOW ^ bit, .aliased = true};
        run_sweeps(&ram);
        EXPECT_EQ(ram.first.address, LOW);
        EXPECT_EQ(phys_page_down(ram.last.address), ram.other);
    }
}

TEST(words_that_alias_within_a_page_are_found)
{
    for (size_t line = 1; line < WORDS; line <<= 1) {
        struct ram ram = {.other = PHYS_4GIB, .dead_line = line};
        run_sweeps(&ram);
        EXPECT_EQ(ram.errors, WORDS / 2);
        EXPECT_EQ(ram.first.address, ram.other);
    }
}
