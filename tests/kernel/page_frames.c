// The page allocator on this machine's real memory map.
#include "mm/vm/kmap.h"
#include "mm/vm/layout.h"
#include "mm/vm/modules.h"
#include "tests/kernel/support.h"

#define WORD_BITS     32
#define STAMP_SPACING (16 * MIB)

static bool touches(phys_addr frame, phys_addr start, size_t size)
{
    return size != 0 && frame < start + size && start < frame + PAGE_SIZE;
}

static bool is_reserved(phys_addr frame)
{
    const struct boot_module *module;
    for (size_t i = 0; (module = module_at(i)); i++) {
        if (touches(frame, module->base, module->size))
            return true;
    }
    return touches(frame, PHYS_1MIB, (uintptr_t)image_end - (uintptr_t)image_start);
}

// A bit for each frame. Returns false if it was set already.
static bool add_frame(uint32_t *set, phys_addr frame)
{
    size_t index = (size_t)(frame >> PAGE_SHIFT);
    uint32_t bit = 1U << index % WORD_BITS;
    bool is_new = !(set[index / WORD_BITS] & bit);
    set[index / WORD_BITS] |= bit;
    return is_new;
}

static void give_all(struct frames *frames, const uint32_t *set, size_t words)
{
    for (size_t word = 0; word < words; word++) {
        for (uint32_t bits = set[word]; bits != 0; bits &= bits - 1)
            frames_give(frames, pages_to_bytes(word * WORD_BITS + lowest_bit(bits)));
    }
}

static phys_addr end_of_free_ram(void)
{
    struct frames *frames = vm_lock_frames();
    struct phys_range run = {0};
    phys_addr end = 0;
    frames_borrow_all(frames);
    while (frames_next_borrowed(frames, &run))
        end = phys_max(end, run.end);
    frames_return_borrowed(frames);
    vm_unlock_frames();
    return end;
}

TEST(page_every_free_frame_is_handed_out_once_and_none_is_reserved)
{
    size_t words = (size_t)(end_of_free_ram() >> PAGE_SHIFT) / WORD_BITS + 1;
    uint32_t *seen = kcalloc(words, sizeof(*seen));
    EXPECT(seen);
    size_t before = vm_free_pages();
    size_t sound = 0;

    struct frames *frames = vm_lock_frames();
    for (phys_addr frame; (frame = frames_take(frames, PHYS_MAX)) != PHYS_NONE;)
        sound += add_frame(seen, frame) && !is_reserved(frame);
    give_all(frames, seen, words);
    vm_unlock_frames();

    size_t after = vm_free_pages();
    kfree(seen);
    EXPECT_EQ(sound, before);
    EXPECT_EQ(after, before);
    EXPECT(vm_check());
}

// Writes its own address into a sample of the borrowed frames. Returns how many held it already.
static size_t stamp_samples(const struct frames *frames, size_t *samples)
{
    size_t stamped = 0;
    *samples = 0;
    for (struct phys_range run = {0}; frames_next_borrowed(frames, &run);) {
        // The same offsets in each 4 GiB, which an address cut to 32 bits would confuse.
        phys_addr first = (run.start + STAMP_SPACING - 1) / STAMP_SPACING * STAMP_SPACING;
        for (phys_addr frame = first; frame < run.end; frame += STAMP_SPACING, ++*samples) {
            phys_addr *stamp = kmap(frame);
            stamped += *stamp == frame;
            *stamp = frame;
            kunmap();
        }
    }
    return stamped;
}

static void need_high_ram(void)
{
    if (end_of_free_ram() < PHYS_4GIB + 128 * MIB)
        test_skip("no RAM above 4 GiB");
}

TEST(page_frames_above_4_gib_do_not_alias_those_below)
{
    need_high_ram();
    size_t samples;
    struct frames *frames = vm_lock_frames();
    frames_borrow_all(frames);
    stamp_samples(frames, &samples);
    size_t intact = stamp_samples(frames, &samples);
    frames_return_borrowed(frames);
    vm_unlock_frames();
    EXPECT(samples > 0);
    EXPECT_EQ(intact, samples);
}

TEST(page_ordinary_memory_comes_from_above_4_gib_first)
{
    need_high_ram();
    uint32_t *page = mmap(1, 0);
    EXPECT(page);
    *page = 0xCA121234;
    phys_addr frame = virt_to_phys(page);
    uint32_t found = 0;
    EXPECT(frame >= PHYS_4GIB && kmap_read(&found, frame, sizeof(found)));
    EXPECT_EQ(found, 0xCA121234);
    mmap_free(page, 1);
}
