// Reads the ACPI power management timer (ACPI 6.5, section 4.8.3.3).
#include "drivers/platform/pm_timer.h"

#include "arch/x86/instructions.h"

#define TIMER_HERTZ 3579545
#define NARROW_MASK 0xFFFFFFU
#define MOST_TRIES  8

static uint16_t port;

// Some chipsets, such as the PIIX4, return a wrong value while the count is changing. A reading
// that lies between two others is right.
static uint64_t read_count(void)
{
    uint32_t reading = 0;
    for (unsigned tries = 0; tries < MOST_TRIES; tries++) {
        uint32_t before = x86_in32(port);
        reading = x86_in32(port);
        uint32_t span = (x86_in32(port) - before) & NARROW_MASK;
        if (((reading - before) & NARROW_MASK) <= span && span <= NARROW_MASK / 2)
            break;
    }
    return reading;
}

bool pm_timer_open_counter(struct counter *counter, const struct acpi_info *acpi)
{
    port = acpi->timer_port;
    if (port == 0)
        return false;
    // Treating a 24-bit timer as 32-bit would make time jump, while the reverse is harmless. So the
    // FADT's claim of 32 bits is believed only if a reading has more than 24.
    bool wide = acpi->timer_has_32_bits && read_count() > NARROW_MASK;
    *counter = (struct counter){.name = "ACPI PM timer",
                                .read = read_count,
                                .mask = wide ? UINT32_MAX : NARROW_MASK,
                                .hertz = TIMER_HERTZ};
    return counter_start(counter);
}
