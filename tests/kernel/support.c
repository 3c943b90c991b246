// Helpers for the self-tests of memory.
#include "tests/kernel/support.h"

size_t settled_free_pages(void)
{
    kheap_trim();
    return vm_free_pages();
}

size_t live_blocks(void)
{
    struct cairn_stats stats;
    kheap_stats(&stats);
    return stats.used_blocks;
}

void need_run(size_t pages, phys_addr limit)
{
    kheap_trim();
    struct frames *frames = vm_lock_frames();
    phys_addr run = frames_take_run(frames, pages, 0, limit);
    if (run != PHYS_NONE)
        frames_give(frames, run);
    vm_unlock_frames();
    if (run == PHYS_NONE)
        test_skip("too little contiguous RAM that is low enough");
}

bool is_filled(const void *memory, uint8_t byte, size_t size)
{
    const uint8_t *bytes = memory;
    return size == 0 || (bytes[0] == byte && memcmp(bytes, bytes + 1, size - 1) == 0);
}

bool lies_below(const void *memory, size_t size, phys_addr limit)
{
    uintptr_t start = (uintptr_t)memory;
    for (uintptr_t page = align_down(start, PAGE_SIZE); page < start + size; page += PAGE_SIZE) {
        if (virt_to_phys((void *)page) >= limit)
            return false;
    }
    return true;
}

bool is_identity_mapped(const void *memory, size_t size)
{
    uintptr_t start = (uintptr_t)memory;
    for (uintptr_t page = align_down(start, PAGE_SIZE); page < start + size; page += PAGE_SIZE) {
        if (virt_to_phys((void *)page) != page)
            return false;
    }
    return true;
}

static void read_byte(void *address)
{
    (void)*(volatile uint8_t *)address;
}

// Writes back what is there, so that a missing protection does no harm.
static void rewrite_byte(void *address)
{
    volatile uint8_t *byte = address;
    *byte = virt_to_phys(address) == PHYS_UNMAPPED ? 0 : *byte;
}

static void call(void *address)
{
    ((void (*)(void))address)();
}

struct caught_bugs try_read(const void *address)
{
    return bug_catch(read_byte, (void *)address);
}

struct caught_bugs try_write(const void *address)
{
    return bug_catch(rewrite_byte, (void *)address);
}

struct caught_bugs try_call(const void *address)
{
    return bug_catch(call, (void *)address);
}

void leave_frames(size_t count)
{
    static phys_addr spared[MOST_FRAMES_LEFT];
    EXPECT(count <= MOST_FRAMES_LEFT);
    if (count > vm_free_pages())
        test_skip("too little free RAM");

    struct frames *frames = vm_lock_frames();
    for (size_t i = 0; i < count; i++) {
        spared[i] = frames_take(frames, PHYS_1GIB); // fit for any use, if there is such a frame
        if (spared[i] == PHYS_NONE)
            spared[i] = frames_take(frames, PHYS_MAX);
    }
    frames_borrow_all(frames);
    for (size_t i = 0; i < count; i++)
        frames_give(frames, spared[i]);
    vm_unlock_frames();
}

void restore_frames(void)
{
    frames_return_borrowed(vm_lock_frames());
    vm_unlock_frames();
}
