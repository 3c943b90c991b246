// The red zones of locals: how they come and go, and whose they are.
#include "kernel/debug/kasan/locals.h"

#include "kernel/core/bug.h"
#include "kernel/core/kasan.h"
#include "kernel/debug/kasan/access.h"
#include "kernel/debug/kasan/fake_stack.h"
#include "kernel/sched/scheduler.h"
#include "lib/bits.h"
#include "lib/format.h"
#include "mm/shadow/shadow.h"

#define FRAME_MAGIC    0x41B58AB3U
#define RETURNED_MAGIC 0x45E0360EU
#define ALLOCA_ZONE    32U // the compiler leaves this much on each side, and aligns to it
#define DECIMAL_DIGITS 10
#define FIBER_REACH    (256 * KIB) // how far up a stack of unknown size a long jump may go
#define TEXT_SIZE      128

// The compiler puts this at the start of a frame's first red zone.
struct frame {
    uint32_t magic;
    const char *locals; // "COUNT", then " OFFSET SIZE LENGTH NAME:LINE" for each
    uintptr_t function;
};

// Ours, at the start of the red zone before a variable-length array.
struct alloca_header {
    uint32_t magic;
    size_t size;
    uintptr_t caller;
};

struct local {
    uintptr_t start;
    size_t size;
    const char *name; // ends at a colon, or after `length`
    size_t length;
};

void __asan_handle_no_return(void);
void __asan_poison_stack_memory(uintptr_t address, size_t size);
void __asan_unpoison_stack_memory(uintptr_t address, size_t size);
void __asan_alloca_poison(uintptr_t address, size_t size);
void __asan_allocas_unpoison(uintptr_t low, uintptr_t high);

void kasan_unpoison_stack(void)
{
    const struct task_info *task = &scheduler_current()->info;
    shadow_unpoison(task->stack_base, task->stack_size);
}

static bool is_stack_poison(enum shadow_reason reason)
{
    return reason == SHADOW_ALLOCA || reason == SHADOW_OUT_OF_SCOPE ||
           (reason >= SHADOW_STACK_LEFT && reason <= SHADOW_STACK_RIGHT);
}

// A stack that the program made ends, at the latest, at the red zone of the block or global that
// holds it.
static void unpoison_fiber_stack(uintptr_t esp)
{
    uintptr_t end = align_down(esp, SHADOW_GRANULE) + FIBER_REACH;
    for (uintptr_t at = end - FIBER_REACH; at < end; at += SHADOW_GRANULE) {
        at += shadow_unpoisoned_length(at, end - at);
        if (at == end || !is_stack_poison(shadow_reason_at(at)) || fake_stack_frame_of(at) != 0)
            return;
        at = align_down(at, SHADOW_GRANULE);
        shadow_unpoison(at, SHADOW_GRANULE);
    }
}

// The compiler calls this before each call that does not return. There is no telling where a long
// jump will land, so this unpoisons all that it may skip.
void __asan_handle_no_return(void)
{
    const struct task_info *task = &scheduler_current()->info;
    uintptr_t esp = (uintptr_t)__builtin_frame_address(0);
    uintptr_t end = task->stack_base + task->stack_size;
    if (esp >= task->stack_base && esp < end) {
        shadow_unpoison(esp, end - esp);
    } else {
        unpoison_fiber_stack(esp);
        kasan_unpoison_stack();
    }
}

void __asan_poison_stack_memory(uintptr_t address, size_t size)
{
    shadow_poison(address, size, SHADOW_OUT_OF_SCOPE);
}

void __asan_unpoison_stack_memory(uintptr_t address, size_t size)
{
    shadow_unpoison(address, size);
}

void __asan_alloca_poison(uintptr_t address, size_t size)
{
    uintptr_t start = address - ALLOCA_ZONE;
    shadow_poison(start, ALLOCA_ZONE + align_up(size, ALLOCA_ZONE) + ALLOCA_ZONE, SHADOW_ALLOCA);
    shadow_unpoison(address, size);
    *(struct alloca_header *)start =
        (struct alloca_header){~FRAME_MAGIC, size, (uintptr_t)__builtin_return_address(0) - 1};
}

void __asan_allocas_unpoison(uintptr_t low, uintptr_t high)
{
    if (low != 0 && low < high)
        shadow_unpoison(low, align_down(high, SHADOW_GRANULE) - low);
}

// Returns the nearest red zone of this kind at or below `address` that starts with `magic`, or 0.
static uintptr_t find_header(uintptr_t address, enum shadow_reason reason, uint32_t magic)
{
    uintptr_t at = align_down(address, SHADOW_GRANULE);
    for (; shadow_covers(at, 1); at -= SHADOW_GRANULE) {
        if (shadow_reason_at(at) == reason && *(const uint32_t *)at == magic)
            return at;
    }
    return 0;
}

static void add_function(uintptr_t code)
{
    bug_add_backtrace(&(struct backtrace){.count = 1, .frames = {code}});
}

// Reads a number and steps over the space after it.
static size_t read_number(const char **text)
{
    size_t number = 0;
    for (; **text >= '0' && **text <= '9'; (*text)++)
        number = number * DECIMAL_DIGITS + (size_t)(**text - '0');
    (*text)++;
    return number;
}

static struct local find_nearest(const struct frame *frame, uintptr_t address)
{
    struct local nearest = {0};
    size_t least = SIZE_MAX;
    const char *text = frame->locals;
    for (size_t left = read_number(&text); left > 0; left--) {
        struct local local = {.start = (uintptr_t)frame + read_number(&text)};
        local.size = read_number(&text);
        local.length = read_number(&text);
        local.name = text;
        text += local.length + 1;
        size_t distance = access_distance(address, local.start, local.size);
        if (distance < least) {
            least = distance;
            nearest = local;
        }
    }
    return nearest;
}

static int name_length(const struct local *local)
{
    size_t length = 0;
    while (length < local->length && local->name[length] != ':')
        length++;
    return (int)length;
}

// Returns null if no frame lies at or below `address`.
static const struct frame *find_frame(uintptr_t address)
{
    if (shadow_reason_at(address) != SHADOW_RETURNED)
        return (void *)find_header(address, SHADOW_STACK_LEFT, FRAME_MAGIC);
    // A return changes the magic number. A frame that was abandoned still has the first.
    uintptr_t header = max_size(find_header(address, SHADOW_RETURNED, RETURNED_MAGIC),
                                find_header(address, SHADOW_RETURNED, FRAME_MAGIC));
    return header >= fake_stack_frame_of(address) ? (void *)header : NULL;
}

bool locals_hold(uintptr_t address)
{
    const struct frame *frame = find_frame(address);
    struct local local = frame ? find_nearest(frame, address) : (struct local){0};
    return address - local.start < local.size;
}

static const char *state_of(const struct local *local)
{
    switch (shadow_reason_at(local->start)) {
    case SHADOW_OUT_OF_SCOPE:
        return ", whose scope has ended";
    case SHADOW_RETURNED:
        return ", whose function has returned";
    default:
        return "";
    }
}

void locals_describe(uintptr_t address)
{
    const struct frame *frame = find_frame(address);
    if (!frame)
        return;
    struct local local = find_nearest(frame, address);
    char what[TEXT_SIZE];
    format_text(what, sizeof(what), "local \"%.*s\"%s", name_length(&local), local.name,
                state_of(&local));
    access_add_place(address, local.start, local.size, what);
    bug_add("in the frame of:");
    add_function(frame->function);
}

void locals_describe_alloca(uintptr_t address)
{
    const struct alloca_header *header = (void *)find_header(address, SHADOW_ALLOCA, ~FRAME_MAGIC);
    if (!header)
        return;
    access_add_place(address, (uintptr_t)header + ALLOCA_ZONE, header->size,
                     "variable-length array");
    bug_add("made at:");
    add_function(header->caller);
}
