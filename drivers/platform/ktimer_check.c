// Finds armed timers whose memory has gone, in the debug kernel, before the kernel follows them.
#include "drivers/platform/ktimer.h"
#include "kernel/core/bug.h"
#include "mm/shadow/shadow.h"

#define ORIGINS 32

// Where timers were last started. It is kept here, since a report cannot read a timer that is gone.
// A new timer takes the place of the one that came longest ago.
static struct origin {
    const struct ktimer *timer;
    struct backtrace trace;
} origins[ORIGINS];
static size_t origins_made;

static struct origin *find_origin(const struct ktimer *timer)
{
    for (size_t i = 0; i < ORIGINS; i++) {
        if (origins[i].timer == timer)
            return &origins[i];
    }
    return NULL;
}

static uintptr_t canary_of(const struct ktimer *timer)
{
    return ~((uintptr_t)timer ^ (uintptr_t)timer->callback ^ (uintptr_t)timer->context);
}

void ktimer_check_started(struct ktimer *timer)
{
    timer->canary = canary_of(timer);
    struct origin *origin = find_origin(timer);
    if (!origin)
        origin = &origins[origins_made++ % ORIGINS];
    origin->timer = timer;
    backtrace_capture(&origin->trace);
}

// Returns what became of the timer's memory, or null if nothing did.
static const char *find_damage(const struct ktimer *timer)
{
    uintptr_t address = (uintptr_t)timer;
    if (!shadow_covers(address, sizeof(*timer)))
        return "unmapped, as the stack of an ended task is";
    size_t sound = shadow_unpoisoned_length(address, sizeof(*timer));
    if (sound < sizeof(*timer))
        return shadow_reason_at(address + sound) == SHADOW_FREED ? "freed" : "out of scope";
    return timer->canary == canary_of(timer) ? NULL : "overwritten";
}

static void report(const struct ktimer *timer, const char *damage)
{
    bug_begin("dangling-timer", "at %p is armed, but its memory is %s", (const void *)timer,
              damage);
    const struct origin *origin = find_origin(timer);
    if (origin) {
        bug_add("it was started at:");
        bug_add_backtrace(&origin->trace);
    }
    bug_add("call ktimer_cancel before a timer's memory goes");
    bug_end();
}

// The list is mended from its two ends, so timers that lie between two damaged ones are lost too.
static void cut_out_after(struct ktimer_list *list, struct ktimer *last_sound)
{
    struct ktimer *rest = NULL;
    for (struct ktimer *timer = list->last;
         timer && timer != last_sound && !find_damage(timer) && timer->next == rest;
         timer = timer->previous)
        rest = timer;
    ktimer_list_join(list, last_sound, rest);
}

void ktimer_check_list(struct ktimer_list *list)
{
    struct ktimer *previous = NULL;
    for (struct ktimer *timer = list->first; timer; previous = timer, timer = timer->next) {
        const char *damage = find_damage(timer);
        if (damage) {
            report(timer, damage);
            cut_out_after(list, previous);
            return;
        }
    }
}
