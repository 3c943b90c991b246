// The RAM test: writes each word's own address, then two patterns that put each bit in both states.
#include "mm/phys/ram_test.h"

#include "lib/assert.h"
#include "lib/bits.h"

#define WORDS_PER_PAGE (PAGE_SIZE / sizeof(uint32_t))
#define WORDS_PER_LINE 16U

#define EVEN_BITS 0x55555555U
#define ODD_BITS  0xAAAAAAAAU

// Mixes an address's high half into the word, so that frames 4 GiB apart differ. It must be odd.
#define HIGH_MULTIPLIER 0x9E3779B9U

enum sweep {
    WRITE_ADDRESSES,
    VERIFY_ADDRESSES,
    VERIFY_EVEN_BITS,
    VERIFY_ODD_BITS
};

_Static_assert(VERIFY_ODD_BITS + 1 == RAM_TEST_SWEEPS, "the header counts the sweeps");

// The contents of consecutive words.
struct series {
    uint32_t first;
    uint32_t step;
};

static struct series written_by(unsigned sweep, phys_addr frame)
{
    if (sweep == WRITE_ADDRESSES)
        return (struct series){(uint32_t)frame + (uint32_t)(frame >> 32) * HIGH_MULTIPLIER,
                               sizeof(uint32_t)};
    return (struct series){sweep == VERIFY_ADDRESSES ? EVEN_BITS : ODD_BITS, 0};
}

static void write_page(volatile uint32_t *words, struct series series)
{
    uint32_t value = series.first;
#pragma GCC unroll 16
    for (size_t i = 0; i < WORDS_PER_PAGE; i++, value += series.step)
        words[i] = value;
}

// Checks a cache line with no branch for each word: in an emulator a branch costs more than a read.
static uint32_t wrong_bits_in_line(const volatile uint32_t *line, struct series series)
{
    uint32_t wrong_bits = 0;
#pragma GCC unroll 16
    for (size_t i = 0; i < WORDS_PER_LINE; i++, series.first += series.step)
        wrong_bits |= line[i] ^ series.first;
    return wrong_bits;
}

// Returns false if every word is right.
static bool report_line(const volatile uint32_t *line, struct series series, phys_addr address,
                        ram_error_handler *handle, void *context)
{
    bool reported = false;
    for (size_t i = 0; i < WORDS_PER_LINE; i++, series.first += series.step) {
        uint32_t found = line[i];
        if (found != series.first) {
            handle((struct ram_error){address + i * sizeof(*line), series.first, found}, context);
            reported = true;
        }
    }
    return reported;
}

static void verify_page(const volatile uint32_t *words, struct series series, phys_addr frame,
                        ram_error_handler *handle, void *context)
{
    for (size_t i = 0; i < WORDS_PER_PAGE; i += WORDS_PER_LINE) {
        phys_addr address = frame + i * sizeof(*words);
        uint32_t wrong_bits = wrong_bits_in_line(&words[i], series);
        // A transient error, which `report_line` does not see again, is reported at the first word.
        if (UNLIKELY(wrong_bits != 0) && !report_line(&words[i], series, address, handle, context))
            handle((struct ram_error){address, series.first, series.first ^ wrong_bits}, context);
        series.first += WORDS_PER_LINE * series.step;
    }
}

const char *ram_test_describe(unsigned sweep)
{
    static const char *const descriptions[] = {
        [WRITE_ADDRESSES] = "writing addresses",
        [VERIFY_ADDRESSES] = "verifying addresses",
        [VERIFY_EVEN_BITS] = "verifying pattern 55",
        [VERIFY_ODD_BITS] = "verifying pattern AA",
    };
    ASSERT(sweep < RAM_TEST_SWEEPS);
    return descriptions[sweep];
}

void ram_test_page(unsigned sweep, phys_addr frame, volatile uint32_t *words,
                   ram_error_handler *handle, void *context)
{
    ASSERT(sweep < RAM_TEST_SWEEPS);
    if (sweep != WRITE_ADDRESSES)
        verify_page(words, written_by(sweep - 1, frame), frame, handle, context);
    if (sweep != VERIFY_ODD_BITS)
        write_page(words, written_by(sweep, frame));
}
