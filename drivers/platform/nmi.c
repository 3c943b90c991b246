// Tells the hardware's NMIs from IPIs, and finds their cause in the chipset's NMI_SC register. The
// handler may take no lock, so it only counts and silences them, and the tick does the rest.
#include "drivers/platform/nmi.h"

#include "arch/x86/interrupts.h"
#include "arch/x86/percpu.h"
#include "drivers/platform/apic.h"
#include "drivers/platform/counter.h"
#include "drivers/platform/ipi.h"
#include "drivers/platform/rtc.h"
#include "kernel/core/console.h"
#include "lib/bits.h"
#include "lib/format.h"

#define NMI_SC        0x61
#define SERR_STATUS   0x80
#define IOCHK_STATUS  0x40
#define IOCHK_DISABLE 0x08 // setting either of these also clears its status
#define SERR_DISABLE  0x04
#define WRITABLE      0x0F // the rest must be written as 0

#define STORM_NMIS        100 // of unknown cause, between two ticks
#define BURST_LINES       10
#define LINE_MICROSECONDS MICROSECONDS_PER_SECOND // between lines, after a burst
#define LINE_SIZE         200

enum {
    SERR,
    IOCHK,
    UNKNOWN
};

static struct cause {
    const char *text;
    uint8_t status, disable;
    uint32_t unreported;
} causes[] = {
    [SERR] = {"from SERR# (a memory parity or PCI system error)", SERR_STATUS, SERR_DISABLE, 0},
    [IOCHK] = {"from IOCHK# (an error on an ISA or LPC device)", IOCHK_STATUS, IOCHK_DISABLE, 0},
    [UNKNOWN] = {"of unknown cause", 0, 0, 0},
};

// The chipset's NMIs go to the boot CPU alone, and no other uses these.
static uint8_t disabled; // the bits that were set here, and not by the firmware
static uint32_t unknown_since_tick;
static uint64_t lines_paid_until;

static void count(struct cause *cause)
{
    __atomic_fetch_add(&cause->unreported, 1, __ATOMIC_RELAXED);
}

// A disabled source has no status. That also rules out the all ones of a PC without the register.
static struct cause *find_source(uint8_t control)
{
    for (struct cause *cause = causes; cause < &causes[UNKNOWN]; cause++) {
        if ((control & cause->status) && !(control & cause->disable))
            return cause;
    }
    return NULL;
}

// Returns whether any was active. The CPU sees only an edge, and a source that stayed active would
// hide all later ones. So the register is read again after each, in case the other has come since.
static bool silence_sources(void)
{
    uint8_t silenced = 0;
    for (;;) {
        uint8_t control = x86_in8(NMI_SC) | silenced;
        struct cause *source = find_source(control);
        if (!source)
            break;
        count(source);
        silenced |= source->disable;
        x86_out8(NMI_SC, (control & WRITABLE) | silenced);
    }
    __atomic_fetch_or(&disabled, silenced, __ATOMIC_RELAXED);
    return silenced != 0;
}

// NMIs that arrive together merge into one, so the chipset is asked even if an IPI is expected.
static bool on_nmi(void)
{
    bool is_boot_cpu = cpu_index() == 0;
    bool is_from_chipset = is_boot_cpu && silence_sources();
    if (ipi_serve_nmi(is_from_chipset) || is_from_chipset)
        return true;
    count(&causes[UNKNOWN]);
    if (is_boot_cpu && __atomic_add_fetch(&unknown_since_tick, 1, __ATOMIC_RELAXED) == STORM_NMIS)
        apic_set_nmi_masked(true);
    return true;
}

void nmi_init(void)
{
    interrupts_set_nmi_handler(on_nmi);
}

void nmi_enable(void)
{
    rtc_unblock_nmi();
    silence_sources(); // one may have become active while no edge could reach the CPU
}

static void rearm(void)
{
    if (__atomic_exchange_n(&unknown_since_tick, 0, __ATOMIC_RELAXED) >= STORM_NMIS) {
        apic_set_nmi_masked(false);
        silence_sources();
    }
    uint8_t bits = __atomic_exchange_n(&disabled, 0, __ATOMIC_RELAXED);
    if (bits != 0)
        x86_out8(NMI_SC, x86_in8(NMI_SC) & WRITABLE & (uint8_t)~bits);
}

static bool any_unreported(void)
{
    uint32_t any = 0;
    for (size_t i = 0; i < ARRAY_SIZE(causes); i++)
        any |= __atomic_load_n(&causes[i].unreported, __ATOMIC_RELAXED);
    return any != 0;
}

void nmi_poll(uint64_t now)
{
    rearm();
    if (!any_unreported() || lines_paid_until > now + (BURST_LINES - 1ULL) * LINE_MICROSECONDS)
        return;
    lines_paid_until = (lines_paid_until > now ? lines_paid_until : now) + LINE_MICROSECONDS;
    nmi_report();
}

void nmi_report(void)
{
    char line[LINE_SIZE];
    size_t length = 0;
    for (size_t i = 0; i < ARRAY_SIZE(causes); i++) {
        uint32_t nmis = __atomic_exchange_n(&causes[i].unreported, 0, __ATOMIC_RELAXED);
        if (nmis != 0)
            length +=
                format_text(line + length, sizeof(line) - length, "%s %u NMI%s %s",
                            length == 0 ? "nmi:" : ",", nmis, nmis == 1 ? "" : "s", causes[i].text);
    }
    if (length != 0)
        console_print_lines(line, length);
}
