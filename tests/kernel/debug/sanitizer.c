// Shadow memory, and the checks of accesses, locals and globals.
#include <cairn/task.h>

#include "lib/string.h"
#include "mm/shadow/layout.h"
#include "tests/kernel/support.h"

#define SAMPLE_SIZE   13
#define MOST_VALID    40
#define LEGACY_VIDEO  0xA0000
#define STACK_BELOW   (4 * KIB)
#define FEWEST_FRAMES 200

struct access {
    char *at;
    size_t size;
};

struct odd_size {
    char bytes[SAMPLE_SIZE];
};

static char sample[SAMPLE_SIZE];
static char scratch[MOST_VALID];

// Hides a pointer's origin from the optimiser.
static char *opaque(void *pointer)
{
    void *volatile copy = pointer;
    return copy;
}

// The compiler takes these pointers to be aligned, as it does a user's.
static void load(void *argument)
{
    const struct access *access = argument;
    if (access->size == sizeof(uint8_t))
        (void)*(volatile uint8_t *)access->at;
    else if (access->size == sizeof(uint16_t))
        (void)*(volatile uint16_t *)access->at;
    else if (access->size == sizeof(uint32_t))
        (void)*(volatile uint32_t *)access->at;
    else
        (void)*(volatile uint64_t *)access->at;
}

static void store(void *argument)
{
    const struct access *access = argument;
    if (access->size == sizeof(uint8_t))
        *(volatile uint8_t *)access->at = 0;
    else if (access->size == sizeof(uint16_t))
        *(volatile uint16_t *)access->at = 0;
    else if (access->size == sizeof(uint32_t))
        *(volatile uint32_t *)access->at = 0;
    else
        *(volatile uint64_t *)access->at = 0;
}

// The valid bytes start just before a page's end, so that some accesses straddle that too.
TEST(sanitizer_is_exact_for_every_size_and_alignment)
{
    char *pages = mmap(2, 0);
    EXPECT(pages);
    char *start = pages + PAGE_SIZE - SHADOW_GRANULE;
    size_t wrong = 0;
    for (int valid = SHADOW_GRANULE; valid < 2 * (int)SHADOW_GRANULE; valid++) {
        shadow_poison((uintptr_t)pages, 2 * PAGE_SIZE, SHADOW_HEAP);
        shadow_unpoison((uintptr_t)start, (size_t)valid);
        for (int size = 1; size <= (int)sizeof(uint64_t); size *= 2) {
            for (int offset = -1; offset <= valid - size + 1; offset++) {
                struct access access = {start + offset, (size_t)size};
                size_t reports = offset < 0 || offset + size > valid;
                wrong += bug_catch(load, &access).count != reports;
                wrong += bug_catch(store, &access).count != reports;
            }
        }
    }
    mmap_free(pages, 2);
    EXPECT_EQ(wrong, 0);
}

TEST(sanitizer_finds_the_first_poisoned_byte_of_a_long_range)
{
    uintptr_t base = (uintptr_t)mmap(2, 0);
    EXPECT(base);
    test_seed(1);
    for (int round = 0; round < 100; round++) {
        size_t valid = test_random(2 * PAGE_SIZE);
        size_t from = test_random(valid + 1);
        shadow_unpoison(base, 2 * PAGE_SIZE);
        shadow_poison(base + valid, 1, SHADOW_FREED);
        shadow_unpoison(base, valid);
        EXPECT_EQ(shadow_unpoisoned_length(base + from, SIZE_MAX), valid - from);
        EXPECT_EQ(shadow_unpoisoned_length(base + from, valid - from), valid - from);
    }
    mmap_free((void *)base, 2);
}

// Each of these touches `size` bytes of the sample, which holds no zero.
static void copy_to(void *size)
{
    memcpy(sample, scratch, (size_t)size);
}

static void copy_from(void *size)
{
    memcpy(scratch, sample, (size_t)size);
}

static void move_up(void *size)
{
    memmove(sample + 1, sample, (size_t)size - 1);
}

static void move_down(void *size)
{
    memmove(sample, sample + 1, (size_t)size - 1);
}

static void fill(void *size)
{
    memset(sample, 'x', (size_t)size);
}

static void compare(void *size)
{
    scratch[0] = (char)memcmp(scratch, sample, (size_t)size);
}

static void measure(void *size)
{
    scratch[0] = (char)strnlen(sample, (size_t)size);
}

static void compare_text(void *size)
{
    scratch[0] = (char)strncmp(sample, opaque(sample), (size_t)size);
}

static void search(void *size)
{
    scratch[0] = (char)(memchr(sample, 0, (size_t)size) != NULL);
}

static void assign(void *size)
{
    *(struct odd_size *)opaque(sample + (size_t)size - SAMPLE_SIZE) = *(struct odd_size *)scratch;
}

TEST(sanitizer_checks_library_calls_and_struct_copies)
{
    void (*const actions[])(void *) = {copy_to, copy_from, move_up,      move_down, fill,
                                       compare, measure,   compare_text, search,    assign};
    for (size_t i = 0; i < ARRAY_SIZE(actions); i++) {
        memset(sample, 'x', sizeof(sample));
        memset(scratch, 'x', sizeof(scratch));
        EXPECT_EQ(bug_catch(actions[i], (void *)SAMPLE_SIZE).count, 0);
        EXPECT_TEXT(bug_catch(actions[i], (void *)(SAMPLE_SIZE + 1)).kind,
                    "global-buffer-overflow");
    }
}

static void expect_report(struct caught_bugs caught, const char *kind, const char *words)
{
    EXPECT_TEXT(caught.kind, kind);
    if (!strstr(caught.text, words))
        EXPECT_TEXT(caught.text, words);
}

TEST(sanitizer_names_a_global)
{
    expect_report(try_read(opaque(sample) + SAMPLE_SIZE + 1), "global-buffer-overflow",
                  "1 byte after the 13-byte global \"sample\"");
}

__attribute__((noinline)) static void poke(char *byte)
{
    *(volatile char *)byte = 0;
}

static void write_in_frame(void *offset)
{
    char first[SAMPLE_SIZE];
    char second[MOST_VALID];
    poke(second);
    poke(opaque(first) + (intptr_t)offset);
}

static void write_in_alloca(void *offset)
{
    char *array = __builtin_alloca((size_t)opaque((void *)SAMPLE_SIZE));
    poke(opaque(array) + (intptr_t)offset);
}

static void write_after_scope(void *offset)
{
    char *stale;
    {
        char inner[SAMPLE_SIZE];
        stale = opaque(inner);
    }
    poke(stale + (intptr_t)offset);
}

TEST(sanitizer_names_a_local)
{
    const char *kind = "stack-buffer-overflow";
    EXPECT_EQ(bug_catch(write_in_frame, (void *)(SAMPLE_SIZE - 1)).count, 0);
    expect_report(bug_catch(write_in_frame, (void *)SAMPLE_SIZE), kind,
                  "0 bytes after the 13-byte local \"first\"");
    expect_report(bug_catch(write_in_frame, (void *)-1), kind,
                  "1 byte before the 13-byte local \"first\"");
    EXPECT_EQ(bug_catch(write_in_alloca, (void *)(SAMPLE_SIZE - 1)).count, 0);
    expect_report(bug_catch(write_in_alloca, (void *)SAMPLE_SIZE), kind,
                  "0 bytes after the 13-byte variable-length array");
    expect_report(bug_catch(write_in_alloca, (void *)-2), kind, "2 bytes before the 13-byte");
    expect_report(bug_catch(write_after_scope, NULL), "stack-use-after-scope",
                  "\"inner\", whose scope has ended");
}

__attribute__((noinline)) static bool stack_below_is_unpoisoned(void)
{
    uintptr_t start = (uintptr_t)__builtin_frame_address(0) - STACK_BELOW;
    return shadow_unpoisoned_length(start, STACK_BELOW) == STACK_BELOW;
}

TEST(sanitizer_leaves_no_red_zone_after_a_return_or_a_long_jump)
{
    void (*const actions[])(void *) = {write_in_frame, write_in_alloca};
    for (size_t i = 0; i < ARRAY_SIZE(actions); i++) {
        actions[i](NULL);
        EXPECT(stack_below_is_unpoisoned());
        EXPECT_EQ(bug_catch(actions[i], (void *)SAMPLE_SIZE).count, 1);
        EXPECT(stack_below_is_unpoisoned());
    }
}

static void note_alignment(void *aligned)
{
    _Alignas(SHADOW_GRANULE) char local;
    *(bool *)aligned = (uintptr_t)opaque(&local) % SHADOW_GRANULE == 0;
}

TEST(sanitizer_finds_a_new_task_on_an_aligned_stack)
{
    bool aligned = false;
    EXPECT_EQ(task_join(task_create("aligned", note_alignment, &aligned)), TASK_OK);
    EXPECT(aligned);
}

static void copy_from_address(void *address)
{
    memcpy(scratch, address, sizeof(scratch));
}

TEST(sanitizer_lets_a_wild_pointer_fault_at_its_own_address)
{
    expect_report(try_read((void *)4), "null-dereference", "0x00000004");
    expect_report(try_read((void *)0x30000000), "page-fault", "0x30000000");
    expect_report(try_read((void *)0x80000000), "page-fault", "0x80000000");
    expect_report(try_read((void *)0xEEEEEEEE), "page-fault", "0xeeeeeeee");
    expect_report(try_read((void *)0xFFFFFFFF), "page-fault", "0xffffffff");
    EXPECT_TEXT(bug_catch(copy_from_address, NULL).kind, "null-dereference");
    EXPECT_TEXT(try_write(shadow_of((uintptr_t)sample)).kind, "page-fault");
}

TEST(sanitizer_shadow_comes_unpoisoned_and_goes_with_its_mapping)
{
    const size_t pages = 3 * SHADOW_GROUP_PAGES;
    const uint32_t kinds[] = {MALLOC_FLAGS_VIRTUAL, MALLOC_FLAGS_PHYSICAL};
    need_run(LOW_RUN_PAGES, PHYS_1MIB);
    size_t before = vm_free_pages();
    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
        uint32_t flags = kinds[i] | MALLOC_FLAGS_LOW1MEG;
        void *mapping = mmap(pages, flags);
        uintptr_t base = (uintptr_t)mapping;
        EXPECT(mapping && shadow_covers(base, pages * PAGE_SIZE));
        shadow_poison(base + PAGE_SIZE, (pages - 1) * PAGE_SIZE, SHADOW_FREED);

        EXPECT(mmap_resize(mapping, pages, 2, flags));
        EXPECT(!shadow_covers(base + 2 * PAGE_SIZE, 1));
        EXPECT(mmap_resize(mapping, 2, pages, flags));
        EXPECT_EQ(shadow_reason_at(base + 2 * PAGE_SIZE - 1), SHADOW_FREED);
        size_t added = (pages - 2) * PAGE_SIZE;
        EXPECT(shadow_covers(base + 2 * PAGE_SIZE, added));
        EXPECT_EQ(shadow_unpoisoned_length(base + 2 * PAGE_SIZE, added), added);
        mmap_free(mapping, pages);
        EXPECT(!shadow_covers(base, 1));
    }
    EXPECT_EQ(vm_free_pages(), before);
}

TEST(sanitizer_refuses_a_mapping_that_gets_no_shadow)
{
    settled_free_pages();
    leave_frames(FEWEST_FRAMES);
    void *mapping = mmap(FEWEST_FRAMES - FEWEST_FRAMES / SHADOW_GRANULE / 2, 0);
    size_t left = vm_free_pages();
    restore_frames();
    EXPECT_PTR(mapping, NULL);
    EXPECT_EQ(left, FEWEST_FRAMES);
    EXPECT(vm_check());
}

TEST(sanitizer_gives_device_memory_no_shadow)
{
    volatile void *device = vm_map_device(LEGACY_VIDEO, PAGE_SIZE, VM_UNCACHED);
    EXPECT(device && !shadow_covers((uintptr_t)device, 1));
    vm_unmap_device(device);
}
