// Serves the compiler's requests for fake frames, from a ring of slots for each power of two.
//
// All tasks, fibers and handlers share the rings, since a frame may outlive its task. A request
// that finds no slot is refused, and the function then uses its real stack.
#include "kernel/debug/kasan/fake_stack.h"

#include <cairn/kernel.h>

#include "arch/x86/spinlock.h"
#include "kernel/core/hooks.h"
#include "kernel/core/kasan.h"
#include "kernel/core/symbols.h"
#include "lib/bits.h"
#include "mm/shadow/shadow.h"
#include "mm/vm/vm.h"

#define SMALLEST_SHIFT 6 // GCC fixes these two
#define SIZE_CLASSES   11
#define MOST_RING_SIZE (64 * KIB)
#define RAM_SHARE      128 // all rings together take at most this part of free RAM
#define PROBES         4

// What a frame pointer points to.
struct call_frame {
    const struct call_frame *caller;
    uintptr_t return_address;
};

struct slot {
    uint8_t in_use; // a function that returns clears this, by a pointer in its frame's last word
    const struct call_frame *real_frame;
    struct call_frame as_it_was;
};

static struct ring {
    struct slot *slots;
    size_t count; // a power of two, or 0
    size_t next;
} rings[SIZE_CLASSES];
static uintptr_t frames_start;
static size_t ring_size;
static struct spinlock lock = RANKED_SPINLOCK(LOCK_RANK_FAKE_STACK);

// The compiler's code asks for a frame only if this is not 0.
int __asan_option_detect_stack_use_after_return;

static size_t frame_size(unsigned size_class)
{
    return (size_t)1 << (SMALLEST_SHIFT + size_class);
}

static uintptr_t frame_at(unsigned size_class, size_t index)
{
    return frames_start + size_class * ring_size + index * frame_size(size_class);
}

__attribute__((constructor)) static void make_rings(void)
{
    size_t share = vm_free_pages() / RAM_SHARE / SIZE_CLASSES * PAGE_SIZE;
    if (!symbols_has_app() || share == 0)
        return;
    ring_size = MOST_RING_SIZE;
    while (ring_size > share)
        ring_size /= 2;

    // One more ring's worth aligns each frame to its size, and the slots follow the frames.
    size_t slots_size = 2 * (ring_size >> SMALLEST_SHIFT) * sizeof(struct slot);
    size_t size = (SIZE_CLASSES + 1) * ring_size + slots_size;
    void *memory = mmap(bytes_to_pages(size), MALLOC_FLAGS_VIRTUAL | MALLOC_FLAGS_CLEAR);
    if (!memory)
        return;
    frames_start = align_up((uintptr_t)memory, ring_size);
    struct slot *slots = (struct slot *)frame_at(SIZE_CLASSES, 0);
    for (unsigned size_class = 0; size_class < SIZE_CLASSES; size_class++) {
        rings[size_class] = (struct ring){slots, ring_size / frame_size(size_class), 0};
        slots += rings[size_class].count;
    }
    __atomic_store_n(&__asan_option_detect_stack_use_after_return, 1, __ATOMIC_RELEASE);
}

// A long jump, or a fiber that is never resumed, leaves slots in use. The depth of the stack cannot
// tell those from a suspended fiber's, but a real frame that has been overwritten or freed can.
static bool is_live(const struct slot *slot)
{
    return __atomic_load_n(&slot->in_use, __ATOMIC_ACQUIRE) &&
           shadow_covers((uintptr_t)slot->real_frame, sizeof(struct call_frame)) &&
           slot->real_frame->caller == slot->as_it_was.caller &&
           slot->real_frame->return_address == slot->as_it_was.return_address;
}

// Returns null if the next few are all taken.
static struct slot *claim_slot(struct ring *ring, const struct call_frame *real_frame)
{
    struct slot *found = NULL;
    stack_probe();
    spin_lock(&lock);
    for (size_t left = min_size(PROBES, ring->count); left > 0 && !found; left--) {
        struct slot *slot = &ring->slots[ring->next++ & (ring->count - 1)];
        if (slot->real_frame == real_frame || !is_live(slot))
            found = slot;
    }
    if (found)
        *found = (struct slot){.in_use = 1, .real_frame = real_frame, .as_it_was = *real_frame};
    spin_unlock(&lock);
    return found;
}

// `entry` is the frame of the entry point, whose caller wants the fake frame.
static uintptr_t allocate(unsigned size_class, size_t size, const struct call_frame *entry)
{
    struct ring *ring = &rings[size_class];
    struct slot *slot = claim_slot(ring, entry->caller);
    if (!slot) {
        // The compiler writes only red zones, and a fiber's stack may hold an old fiber's.
        uintptr_t low = align_up((uintptr_t)(entry + 1), SHADOW_GRANULE);
        size_t real_size = align_down((uintptr_t)entry->caller, SHADOW_GRANULE) - low;
        if (shadow_covers(low, real_size))
            shadow_unpoison(low, real_size);
        return 0;
    }
    uintptr_t frame = frame_at(size_class, (size_t)(slot - ring->slots));
    ((uint8_t **)(frame + frame_size(size_class)))[-1] = &slot->in_use;
    shadow_unpoison(frame, size);
    return frame;
}

static void release(unsigned size_class, uintptr_t frame, size_t size)
{
    size_t index = (frame - frame_at(size_class, 0)) / frame_size(size_class);
    shadow_poison(frame, size, SHADOW_RETURNED);
    __atomic_store_n(&rings[size_class].slots[index].in_use, 0, __ATOMIC_RELEASE);
}

// For frames of up to 1 KiB, the compiler does the work of the second itself.
#define ENTRY_POINTS(size_class)                                                                   \
    uintptr_t __asan_stack_malloc_##size_class(size_t size);                                       \
    void __asan_stack_free_##size_class(uintptr_t frame, size_t size);                             \
    uintptr_t __asan_stack_malloc_##size_class(size_t size)                                        \
    {                                                                                              \
        return allocate(size_class, size, __builtin_frame_address(0));                             \
    }                                                                                              \
    void __asan_stack_free_##size_class(uintptr_t frame, size_t size)                              \
    {                                                                                              \
        release(size_class, frame, size);                                                          \
    }

ENTRY_POINTS(0)
ENTRY_POINTS(1)
ENTRY_POINTS(2)
ENTRY_POINTS(3)
ENTRY_POINTS(4)
ENTRY_POINTS(5)
ENTRY_POINTS(6)
ENTRY_POINTS(7)
ENTRY_POINTS(8)
ENTRY_POINTS(9)
ENTRY_POINTS(10)

uintptr_t fake_stack_frame_of(uintptr_t address)
{
    if (frames_start == 0 || address - frames_start >= SIZE_CLASSES * ring_size)
        return 0;
    return align_down(address, frame_size((address - frames_start) / ring_size));
}

void fake_stack_visit(void (*visit)(uintptr_t start, size_t size, void *context), void *context)
{
    for (unsigned size_class = 0; size_class < SIZE_CLASSES; size_class++) {
        for (size_t i = 0; i < rings[size_class].count; i++) {
            if (is_live(&rings[size_class].slots[i]))
                visit(frame_at(size_class, i), frame_size(size_class), context);
        }
    }
}

// Frees the slot if its real frame lies in the range.
static void discard(unsigned size_class, size_t index, uintptr_t start, size_t size)
{
    struct slot *slot = &rings[size_class].slots[index];
    if (!slot->in_use || (uintptr_t)slot->real_frame - start >= size)
        return;
    uintptr_t frame = frame_at(size_class, index);
    // A slot that a long jump left behind may be claimed at any moment.
    if (is_live(slot))
        core_hooks.discard_objects(frame, frame_size(size_class));
    spin_lock(&lock);
    if ((uintptr_t)slot->real_frame - start < size)
        release(size_class, frame, frame_size(size_class));
    spin_unlock(&lock);
}

void kasan_discard_frames(uintptr_t start, size_t size)
{
    for (unsigned size_class = 0; size_class < SIZE_CLASSES; size_class++) {
        for (size_t i = 0; i < rings[size_class].count; i++)
            discard(size_class, i, start, size);
    }
}
