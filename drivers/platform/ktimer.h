// What the kernel may ask of the timers of <cairn/driver.h>.
#ifndef DRIVERS_PLATFORM_KTIMER_H
#define DRIVERS_PLATFORM_KTIMER_H

#include <cairn/driver.h>

// The armed timers, soonest first.
struct ktimer_list {
    struct ktimer *first;
    struct ktimer *last;
};

// For the boot CPU's tick. Calls back the timers that were due before `now`, and returns the next
// deadline, or UINT64_MAX.
uint64_t ktimer_run_due(uint64_t now);

bool ktimer_any_armed(void);

// Makes `next` follow `previous`. Null stands for an end of the list.
static inline void ktimer_list_join(struct ktimer_list *list, struct ktimer *previous,
                                    struct ktimer *next)
{
    *(previous ? &previous->next : &list->first) = next;
    *(next ? &next->previous : &list->last) = previous;
}

// The debug kernel's hooks, in ktimer_check.c. They run under the timers' lock.

// Notes that the caller's caller has set `timer` up.
void ktimer_check_started(struct ktimer *timer);
// Reports a timer whose memory has gone or been overwritten, and cuts it out of the list.
void ktimer_check_list(struct ktimer_list *list);

#endif
