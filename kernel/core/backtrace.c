// Walks a stack by its frame pointers, and by the unwind rules where there may be none: in the
// heap, and in a function that an exception has stopped.
#include "kernel/core/backtrace.h"

#include "arch/x86/page.h"
#include "boot/entry.h"
#include "kernel/core/frame_choice.h"
#include "kernel/core/hooks.h"
#include "kernel/core/symbols.h"

#define WORD_SIZE         sizeof(uintptr_t)
#define FIBER_STACK_PAGES 32

// Only the bytes from `esp` to `stack_end` are read, and each step raises `esp`.
struct walk {
    uintptr_t pc;
    uintptr_t esp;
    uintptr_t ebp;
    uintptr_t stack_base;
    uintptr_t stack_end;
};

static bool lies_before(uintptr_t pc, const char *end)
{
    return pc >= (uintptr_t)text_start && pc < (uintptr_t)end;
}

// The bounds of a fiber's stack are not known, but what is mapped can be read.
static uintptr_t fiber_stack_end(uintptr_t esp)
{
    uintptr_t end = esp - esp % PAGE_SIZE;
    for (size_t pages = 0; pages < FIBER_STACK_PAGES && core_hooks.is_mapped(end); pages++)
        end += PAGE_SIZE;
    return end;
}

static struct walk start_walk(uintptr_t pc, uintptr_t esp, uintptr_t ebp)
{
    const struct task_info *task = core_hooks.current_task();
    uintptr_t base = task->stack_base;
    uintptr_t end = base + task->stack_size;
    if (task->stack_size == 0) {
        base = (uintptr_t)boot_stack_guard + PAGE_SIZE;
        end = (uintptr_t)boot_stack_end;
    }
    // After an overflow, esp is in the guard page.
    if (esp < base - PAGE_SIZE || esp > end) {
        base = esp;
        end = fiber_stack_end(esp);
    }
    return (struct walk){pc, esp, ebp, base, end};
}

static bool read_word(const struct walk *walk, uintptr_t address, uintptr_t *word)
{
    if (address < walk->esp || address < walk->stack_base || address >= walk->stack_end ||
        walk->stack_end - address < WORD_SIZE)
        return false;
    *word = *(const uintptr_t *)address;
    return true;
}

// Moves to the caller. Returns false at the end of the stack, or where it is damaged.
static bool step(struct walk *walk, struct unwind_rule rule)
{
    uintptr_t frame_end = walk->esp + rule.frame_size;
    if (rule.frame_size == 0) {
        rule.ebp_depth = 2 * WORD_SIZE;
        frame_end = walk->ebp + rule.ebp_depth;
    }
    uintptr_t return_address;
    if (!read_word(walk, frame_end - WORD_SIZE, &return_address) ||
        !lies_before(return_address - 1, text_end))
        return false;
    if (rule.ebp_depth != 0 && !read_word(walk, frame_end - rule.ebp_depth, &walk->ebp))
        return false;
    walk->pc = return_address - 1;
    walk->esp = frame_end;
    return true;
}

static bool step_from_call(struct walk *walk)
{
    bool frameless = lies_before(walk->pc, text_frameless_end);
    return step(walk, frameless ? symbols_unwind_rule(walk->pc) : (struct unwind_rule){0});
}

// As `step` for a function with a frame pointer. Every tracked block takes many of these.
static inline bool step_by_frame_pointer(struct walk *walk)
{
    if (walk->ebp < walk->esp || walk->ebp > walk->stack_end - 2 * WORD_SIZE)
        return false;
    const uintptr_t *frame = (const uintptr_t *)walk->ebp;
    walk->esp = (uintptr_t)(frame + 2);
    walk->ebp = frame[0];
    walk->pc = frame[1] - 1;
    return lies_before(walk->pc, text_end);
}

// The copy lets the caller keep `walk` in registers.
static inline bool step_quickly(struct walk *walk)
{
    if (!lies_before(walk->pc, text_frameless_end))
        return step_by_frame_pointer(walk);
    struct walk copy = *walk;
    bool moved = step_from_call(&copy);
    *walk = copy;
    return moved;
}

// Returns false for a hidden frame. Otherwise `*file` is its source in the APP, or null.
static inline bool is_shown(uintptr_t pc, const char **file)
{
    if (pc < (uintptr_t)text_hidden_end)
        return false;
    *file = symbols_is_in_app(pc) ? symbols_app_file(pc) : NULL;
    return *file || !symbols_is_in_app(pc);
}

// Returns the hidden callee.
static uintptr_t capture(struct backtrace *trace)
{
    uintptr_t frame = (uintptr_t)__builtin_frame_address(0);
    struct walk walk = start_walk(0, frame, frame);
    struct frame_choice choice;
    uintptr_t hidden_callee = 0;
    *trace = (struct backtrace){0};
    frame_choice_begin(&choice, trace, NULL);
    while (step_quickly(&walk)) {
        const char *file;
        if (!is_shown(walk.pc, &file))
            hidden_callee = trace->count == 0 ? walk.pc : hidden_callee;
        else if (!frame_choice_offer(&choice, walk.pc, file) && !file)
            break; // it is full, and has left the APP
    }
    return hidden_callee;
}

void backtrace_capture(struct backtrace *trace)
{
    capture(trace);
}

void backtrace_capture_for_report(struct folded_backtrace *folded)
{
    *folded = (struct folded_backtrace){0};
    uintptr_t callee = capture(&folded->trace);
    folded->hidden_callee = symbols_is_in_app(callee) ? callee : 0;
}

void backtrace_capture_kernel(struct kernel_backtrace *calls)
{
    uintptr_t frame = (uintptr_t)__builtin_frame_address(0);
    struct walk walk = start_walk(0, frame, frame);
    struct backtrace *trace = &calls->innermost;
    bool reached_user = false;

    *calls = (struct kernel_backtrace){0};
    step_from_call(&walk);
    while (trace->count < BACKTRACE_DEPTH && step_from_call(&walk)) {
        trace->frames[trace->count++] = walk.pc;
        reached_user |= !lies_before(walk.pc, text_hidden_end);
    }
    if (!reached_user)
        backtrace_capture(&calls->user);
}

static void fold_in(struct folded_backtrace *folded, struct frame_choice *choice, uintptr_t pc)
{
    for (size_t i = 0; i < folded->trace.count; i++) {
        if (folded->trace.frames[i] == pc) {
            folded->times[i]++;
            return;
        }
    }
    const char *file;
    bool shown = is_shown(pc, &file);
    if (shown && frame_choice_offer(choice, pc, file))
        folded->times[folded->trace.count - 1] = 1;
    else if (!shown && folded->trace.count == 0)
        folded->hidden_callee = pc;
}

void backtrace_capture_stopped(struct folded_backtrace *folded, uintptr_t eip, uintptr_t esp,
                               uintptr_t ebp)
{
    struct walk walk = start_walk(eip, esp, ebp);
    struct frame_choice choice;
    *folded = (struct folded_backtrace){0};
    frame_choice_begin(&choice, &folded->trace, folded->times);
    // If eip is outside the kernel's code, a call went through a bad pointer, and its return
    // address is on top of the stack.
    struct unwind_rule rule = {.frame_size = WORD_SIZE};
    if (lies_before(eip, text_end)) {
        fold_in(folded, &choice, eip);
        rule = symbols_unwind_rule(eip);
    }
    for (bool more = step(&walk, rule) || step_from_call(&walk); more; more = step_from_call(&walk))
        fold_in(folded, &choice, walk.pc);
}
