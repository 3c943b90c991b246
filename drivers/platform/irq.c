// Routes each of the PIC's IRQs to its handlers, and masks a level-triggered line that none of them
// quiets.
#include "drivers/platform/irq.h"

#include "arch/x86/assert.h"
#include "arch/x86/interrupts.h"
#include "drivers/platform/apic.h"
#include "drivers/platform/clock.h"
#include "drivers/platform/pic.h"
#include "kernel/core/bug.h"
#include "kernel/core/hooks.h"

_Static_assert(VECTOR_FIRST_IRQ + PIC_LINES == VECTOR_FIRST_LOCAL, "each line has a vector");

// A storm is so many interrupts in a row that leave the line asserted. A handler that claims them
// gets more, since its device may only be busy. A plain handler cannot say, and counts as claiming.
#define STORM_UNCLAIMED 1000U
#define STORM_CLAIMED   100000U
// A handler's last write may be posted, and reach the device after the handler has returned.
#define DEASSERT_MICROSECONDS 1000U

static struct line {
    void (*handler)(void);
    void (*observer)(void);
    const struct irq_bus *bus;
    bool has_stormed;
    // Of the interrupts since the line was last seen low. Only `dispatch` uses these.
    unsigned claimed;
    unsigned unclaimed;
} lines[PIC_LINES];
static uint32_t reserved = PIC_EDGE_ONLY_LINES;
// Guards changes to the above, and the PIC's masks.
static struct spinlock lock = RANKED_SPINLOCK(LOCK_RANK_IRQ);

static void update_mask(unsigned line)
{
    ASSERT_HELD(&lock);
    const struct line *state = &lines[line];
    pic_set_masked(line, state->has_stormed || !(state->handler || state->observer || state->bus));
}

static bool stays_asserted(unsigned line)
{
    uint64_t deadline = clock_microseconds() + DEASSERT_MICROSECONDS;
    while (pic_is_requested(line)) {
        if (clock_microseconds() >= deadline)
            return true;
    }
    return false;
}

static void end_storm(unsigned line, const struct irq_bus *bus)
{
    spin_lock(&lock);
    lines[line].has_stormed = true;
    update_mask(line);
    spin_unlock(&lock);

    if (lines[line].unclaimed == STORM_UNCLAIMED)
        bug_begin("irq-storm", "on IRQ %u, now masked: nobody claimed %u interrupts", line,
                  STORM_UNCLAIMED);
    else
        bug_begin("irq-storm", "on IRQ %u, now masked: %u interrupts were claimed but not cleared",
                  line, STORM_CLAIMED);
    if (bus)
        bus->blame(line);
    bug_end();
}

static void watch_for_storm(unsigned line, const struct irq_bus *bus, bool claimed)
{
    struct line *state = &lines[line];
    if (pic_is_requested(line)) {
        if (claimed ? ++state->claimed < STORM_CLAIMED : ++state->unclaimed < STORM_UNCLAIMED)
            return;
        if (pic_is_level_triggered(line) && stays_asserted(line))
            end_storm(line, bus);
    }
    state->claimed = state->unclaimed = 0;
}

// The EOI comes last, or the PIC would at once take the line that is still asserted for a new IRQ.
static void dispatch_shared(unsigned line, const struct irq_bus *bus, void (*handler)(void))
{
    bool claimed = bus->handle(line);
    if (handler)
        handler();
    x86_disable_interrupts(); // a handler may have turned them on
    pic_acknowledge(line);
    watch_for_storm(line, bus, claimed || handler);
}

static void dispatch_plain(unsigned line, void (*handler)(void))
{
    void (*observer)(void) = __atomic_load_n(&lines[line].observer, __ATOMIC_RELAXED);
    if (observer)
        observer();
    if (!handler)
        return;
    handler();
    x86_disable_interrupts();
    if (!(reserved & 1U << line))
        watch_for_storm(line, NULL, true);
}

static void dispatch(unsigned line)
{
    void (*handler)(void) = __atomic_load_n(&lines[line].handler, __ATOMIC_RELAXED);
    const struct irq_bus *bus = __atomic_load_n(&lines[line].bus, __ATOMIC_RELAXED);
    if (bus && pic_is_in_service(line))
        dispatch_shared(line, bus, handler);
    else if (pic_acknowledge(line))
        dispatch_plain(line, handler);
}

static void acknowledge_all(void)
{
    for (uint32_t vector = VECTOR_FIRST_LOCAL; vector < VECTOR_SPURIOUS; vector++)
        apic_dismiss(vector);
    for (unsigned line = 0; line < PIC_LINES; line++)
        pic_acknowledge(line);
}

void irq_init(void)
{
    interrupts_set_irq_hook(dispatch);
    core_hooks.dismiss_interrupt = apic_dismiss;
    core_hooks.acknowledge_interrupts = acknowledge_all;
    pic_init(VECTOR_FIRST_IRQ);
}

void irq_set_handler(unsigned line, void (*handler)(void))
{
    ASSERT(line < PIC_LINES);
    spin_lock(&lock);
    lines[line].handler = handler;
    lines[line].has_stormed &= !handler;
    update_mask(line);
    spin_unlock(&lock);
}

bool irq_has_handler(unsigned line)
{
    ASSERT(line < PIC_LINES);
    return __atomic_load_n(&lines[line].handler, __ATOMIC_RELAXED) != NULL;
}

void irq_set_observer(unsigned line, void (*observer)(void))
{
    ASSERT(line < PIC_LINES && (PIC_EDGE_ONLY_LINES & 1U << line));
    spin_lock(&lock);
    lines[line].observer = observer;
    update_mask(line);
    spin_unlock(&lock);
}

void irq_reserve(unsigned line)
{
    ASSERT(line < PIC_LINES && !lines[line].bus);
    spin_lock(&lock);
    reserved |= 1U << line;
    spin_unlock(&lock);
}

const char *irq_share(unsigned line, const struct irq_bus *bus)
{
    if (line >= PIC_LINES)
        return "is not a line of the PICs, and Cairn does not use the I/O APIC";
    const char *problem = NULL;
    spin_lock(&lock);
    ASSERT(!lines[line].bus || lines[line].bus == bus);
    if (reserved & 1U << line) {
        problem = "belongs to an ISA device, and cannot be shared";
    } else if (!pic_make_level_triggered(line)) {
        problem = "cannot be made level-triggered";
    } else {
        lines[line].bus = bus;
        lines[line].has_stormed = false;
        update_mask(line);
    }
    spin_unlock(&lock);
    return problem;
}

// The line stays level-triggered: PCI devices are still wired to it.
void irq_unshare(unsigned line)
{
    ASSERT(line < PIC_LINES);
    spin_lock(&lock);
    lines[line].bus = NULL;
    update_mask(line);
    spin_unlock(&lock);
}
