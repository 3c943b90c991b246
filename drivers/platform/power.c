// Enters ACPI's soft-off state (S5), and tries each way in which a PC can be reset.
#include "drivers/platform/power.h"

#include "arch/x86/cpuid.h"
#include "drivers/platform/acpi/register.h"
#include "drivers/platform/clock.h"
#include "lib/bits.h"
#include "lib/string.h"

// The PM1 control registers, and the sleep control register that replaces them.
#define ACPI_MODE            (1U << 0)             // SCI_EN
#define SLEEP_TYPE(n)        ((unsigned)(n) << 10) // SLP_TYP
#define SLEEP_TYPE_MASK      SLEEP_TYPE(7)
#define SLEEP_ENABLE         (1U << 13) // SLP_EN
#define REDUCED_TYPE(n)      ((unsigned)(n) << 2)
#define REDUCED_SLEEP_ENABLE (1U << 5)

#define KEYBOARD_CONTROLLER 0x64
#define KEYBOARD_BUSY       0x02
#define KEYBOARD_RESET      0xFE
#define RESET_CONTROL       0xCF9 // RST_CNT
#define RESET_WHOLE_SYSTEM  0x02  // SYS_RST
#define RESET_NOW           0x04  // RST_CPU, which acts as it goes from 0 to 1

#define CPUID_HYPERVISOR      (1U << 31)
#define CPUID_HYPERVISOR_NAME 0x40000000U
#define HYPERVISOR_NAME_SIZE  12

// In microseconds. An emulator acts from another thread, which a busy host may keep waiting.
#define ACPI_MODE_WAIT 3000000
#define OFF_WAIT       3000000
#define RESET_WAIT     500000
#define KEYBOARD_WAIT  100000
#define SETTLE_WAIT    50

// Emulators' PM1 control ports, for when the RSDP cannot be found, as with Multiboot 1 under UEFI.
static const struct {
    char hypervisor[HYPERVISOR_NAME_SIZE + 1];
    uint16_t port;
    uint8_t sleep_type;
} emulators[] = {
    {"TCGTCGTCGTCG", 0x0604, 0}, {"TCGTCGTCGTCG", 0xB004, 0}, {"KVMKVMKVM", 0x0604, 0},
    {"KVMKVMKVM", 0xB004, 0},    {"VBoxVBoxVBox", 0x4004, 5},
};

static bool is_in_acpi_mode(const struct acpi_info *acpi)
{
    return (acpi_register_read16(acpi->pm1_control[0]) |
            acpi_register_read16(acpi->pm1_control[1])) &
           ACPI_MODE;
}

// Many chipsets switch off even if the firmware never answers, so failure is no reason to stop.
static void enter_acpi_mode(const struct acpi_info *acpi)
{
    if (acpi->smi_port == 0 || acpi->enable_value == 0 || is_in_acpi_mode(acpi))
        return;
    x86_out8(acpi->smi_port, acpi->enable_value);
    uint64_t deadline = clock_microseconds() + ACPI_MODE_WAIT;
    while (!is_in_acpi_mode(acpi) && clock_microseconds() < deadline)
        continue;
}

static void write_sleep_types(const struct acpi_info *acpi, unsigned enable)
{
    for (size_t i = 0; i < ARRAY_SIZE(acpi->pm1_control); i++) {
        unsigned kept =
            acpi_register_read16(acpi->pm1_control[i]) & ~(SLEEP_TYPE_MASK | SLEEP_ENABLE);
        acpi_register_write16(acpi->pm1_control[i],
                              (uint16_t)(kept | SLEEP_TYPE(acpi->soft_off[i]) | enable));
    }
}

// Requests power-off. Returns false if the tables give no way to do so.
static bool ask_acpi(const struct acpi_info *acpi)
{
    if (!acpi->has_soft_off)
        return false;
    if (acpi->sleep_control.address != 0) {
        acpi_register_write8(acpi->sleep_control,
                             (uint8_t)(REDUCED_TYPE(acpi->soft_off[0]) | REDUCED_SLEEP_ENABLE));
        return true;
    }
    if (acpi->pm1_control[0].address == 0)
        return false;
    enter_acpi_mode(acpi);
    // Some chipsets need SLP_TYP to be written before SLP_EN is set.
    write_sleep_types(acpi, 0);
    write_sleep_types(acpi, SLEEP_ENABLE);
    return true;
}

// Requests power-off. Returns false unless this is one of the `emulators`.
static bool ask_emulator(void)
{
    if (!cpuid_exists() || !(x86_cpuid(CPUID_FEATURES).ecx & CPUID_HYPERVISOR))
        return false;
    struct x86_cpuid_leaf leaf = x86_cpuid(CPUID_HYPERVISOR_NAME);
    const uint32_t name[] = {leaf.ebx, leaf.ecx, leaf.edx};
    bool asked = false;
    for (size_t i = 0; i < ARRAY_SIZE(emulators); i++) {
        if (memcmp(name, emulators[i].hypervisor, sizeof(name)) == 0) {
            x86_out16(emulators[i].port,
                      (uint16_t)(SLEEP_TYPE(emulators[i].sleep_type) | SLEEP_ENABLE));
            asked = true;
        }
    }
    return asked;
}

void power_off(const struct acpi_info *acpi)
{
    if (ask_acpi(acpi) || ask_emulator())
        clock_delay(OFF_WAIT);
}

static void reset_by_acpi(const struct acpi_info *acpi)
{
    if (acpi->reset.address == 0)
        return;
    acpi_register_write8(acpi->reset, acpi->reset_value);
    clock_delay(RESET_WAIT);
}

// A missing controller reads as always busy.
static void reset_by_keyboard_controller(void)
{
    uint64_t deadline = clock_microseconds() + KEYBOARD_WAIT;
    while (x86_in8(KEYBOARD_CONTROLLER) & KEYBOARD_BUSY) {
        if (clock_microseconds() >= deadline)
            return;
    }
    x86_out8(KEYBOARD_CONTROLLER, KEYBOARD_RESET);
    clock_delay(RESET_WAIT);
}

static void reset_by_chipset(void)
{
    x86_out8(RESET_CONTROL, RESET_WHOLE_SYSTEM);
    clock_delay(SETTLE_WAIT);
    x86_out8(RESET_CONTROL, RESET_WHOLE_SYSTEM | RESET_NOW);
    clock_delay(RESET_WAIT);
}

void power_reset(const struct acpi_info *acpi)
{
    reset_by_acpi(acpi);
    reset_by_keyboard_controller();
    reset_by_chipset();
    // With an empty IDT, any exception becomes a triple fault.
    x86_load_idt(&(struct x86_table_pointer){0});
    __builtin_trap();
}
