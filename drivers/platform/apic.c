// Programs the local APIC, in xAPIC or x2APIC mode as the firmware left it (Intel SDM 3A, "APIC").
#include "drivers/platform/apic.h"

#include "arch/x86/cpuid.h"
#include "arch/x86/interrupts.h"
#include "arch/x86/spinlock.h"
#include "drivers/platform/clock.h"
#include "mm/vm/vm.h"

#define CPUID_APIC        (1U << 9)
#define CPUID_FAMILY(eax) ((eax) >> 8 & 0xF)
#define FIRST_MSR_FAMILY  6 // a Pentium has an APIC, but no base register

#define MSR_BASE        0x1B
#define MSR_X2APIC      0x800
#define BASE_X2APIC     (1U << 10)
#define BASE_ENABLED    (1U << 11)
#define DEFAULT_ADDRESS 0xFEE00000U

// In xAPIC mode these are 16 bytes apart; in x2APIC mode they are consecutive MSRs.
enum apic_register {
    ID = 0x02,
    VERSION = 0x03,
    TASK_PRIORITY = 0x08,
    END_OF_INTERRUPT = 0x0B,
    SPURIOUS = 0x0F,
    IN_SERVICE = 0x10, // the first of eight, with a bit for each vector
    COMMAND = 0x30,
    COMMAND_TARGET = 0x31,
    LOCAL_TIMER = 0x32,
    LOCAL_PIN_0 = 0x35,
    LOCAL_PIN_1 = 0x36,
    LOCAL_ERROR = 0x37,
    TIMER_START = 0x38,
    TIMER_COUNT = 0x39,
    TIMER_DIVIDER = 0x3E,
};

#define WORDS_PER_REGISTER 4
#define VERSION_KIND       0xF0U
#define VERSION_INTEGRATED 0x10U
#define XAPIC_ID_SHIFT     24
#define XAPIC_BROADCAST    0xFFU
#define SOFTWARE_ENABLE    (1U << 8)
#define DELIVER_NMI        (4U << 8)
#define DELIVER_INIT       (5U << 8)
#define DELIVER_START_UP   (6U << 8)
#define DELIVER_FROM_PIC   (7U << 8)
#define SEND_PENDING       (1U << 12)
#define LEVEL_ASSERT       (1U << 14)
#define MASKED             (1U << 16)
#define PERIODIC           (1U << 17)
#define DIVIDE_BY_4        1U
#define SEND_POLLS         1000000

static enum {
    ABSENT,
    XAPIC,
    X2APIC
} mode;
static volatile uint32_t *registers; // in xAPIC mode; each CPU sees its own at this one address
static uint32_t timer_hertz;
static void (*tick_handler)(void);

static uint32_t get(unsigned index)
{
    if (mode == X2APIC)
        return (uint32_t)x86_read_msr(MSR_X2APIC + index);
    return registers[index * WORDS_PER_REGISTER];
}

static void set(unsigned index, uint32_t value)
{
    if (mode == X2APIC)
        x86_write_msr(MSR_X2APIC + index, value);
    else
        registers[index * WORDS_PER_REGISTER] = value;
}

static void map_registers(phys_addr address)
{
    registers = vm_map_device(address, PAGE_SIZE, VM_UNCACHED);
    if (!registers)
        return;
    if ((get(VERSION) & VERSION_KIND) == VERSION_INTEGRATED)
        mode = XAPIC;
    else
        vm_unmap_device(registers);
}

static bool cpu_admits_apic(void)
{
    return cpuid_exists() && x86_cpuid(CPUID_BASIC).eax >= CPUID_FEATURES &&
           (x86_cpuid(CPUID_FEATURES).edx & CPUID_APIC);
}

static void find_registers(const struct acpi_info *acpi)
{
    if (CPUID_FAMILY(x86_cpuid(CPUID_FEATURES).eax) < FIRST_MSR_FAMILY) {
        map_registers(acpi->apic_address ? phys_page_down(acpi->apic_address) : DEFAULT_ADDRESS);
        return;
    }
    uint64_t base = x86_read_msr(MSR_BASE);
    if (base & BASE_X2APIC)
        mode = X2APIC;
    else if (base & BASE_ENABLED)
        map_registers(phys_page_down(base));
}

// The local entries stay masked until the APIC is enabled, so that comes first.
static void enable_on_this_cpu(void)
{
    set(SPURIOUS, SOFTWARE_ENABLE | VECTOR_SPURIOUS);
    set(TASK_PRIORITY, 0);
    set(LOCAL_ERROR, MASKED | VECTOR_SPURIOUS);
    apic_timer_stop();
}

// For the boot CPU alone: the 8259s' interrupts and the board's NMI pass through its APIC.
static void open_virtual_wire(void)
{
    enable_on_this_cpu();
    set(LOCAL_PIN_0, DELIVER_FROM_PIC);
    set(LOCAL_PIN_1, DELIVER_NMI);
}

// A machine with several CPUs has APICs even if they deny it, as QEMU's 486 does. Its BIOS believes
// them, and leaves the way from the 8259s shut. Such an APIC is opened, and then left alone.
static void open_hidden_apic(const struct acpi_info *acpi)
{
    if (acpi->cpu_count > 1 && acpi->apic_address)
        map_registers(phys_page_down(acpi->apic_address));
    if (mode == ABSENT)
        return;
    open_virtual_wire();
    vm_unmap_device(registers);
    mode = ABSENT;
}

void apic_init(const struct acpi_info *acpi)
{
    if (cpu_admits_apic())
        find_registers(acpi);
    else
        open_hidden_apic(acpi);
    if (mode != ABSENT)
        open_virtual_wire();
}

bool apic_dismiss(uint32_t vector)
{
    if (mode == ABSENT || !(get(IN_SERVICE + vector / 32) >> vector % 32 & 1))
        return false;
    apic_acknowledge();
    return true;
}

void apic_init_cpu(void)
{
    if (mode == X2APIC) {
        // The way from disabled to x2APIC mode leads through xAPIC mode.
        uint64_t base = x86_read_msr(MSR_BASE) | BASE_ENABLED;
        x86_write_msr(MSR_BASE, base);
        x86_write_msr(MSR_BASE, base | BASE_X2APIC);
    }
    enable_on_this_cpu();
}

bool apic_can_address(uint32_t id)
{
    return mode == X2APIC || id < XAPIC_BROADCAST;
}

bool apic_is_present(void)
{
    return mode != ABSENT;
}

uint32_t apic_id(void)
{
    return mode == X2APIC ? get(ID) : get(ID) >> XAPIC_ID_SHIFT;
}

static bool await_idle(void)
{
    for (unsigned polls = 0; polls < SEND_POLLS; polls++) {
        if (!(get(COMMAND) & SEND_PENDING))
            return true;
    }
    return false;
}

static bool send(uint32_t target_id, uint32_t command)
{
    if (mode == X2APIC) {
        x86_cpuid(CPUID_BASIC); // serialises, or the interrupt could overtake earlier stores
        x86_write_msr(MSR_X2APIC + COMMAND, (uint64_t)target_id << 32 | LEVEL_ASSERT | command);
        return true;
    }
    uint32_t eflags = irq_save();
    bool idle = await_idle();
    if (idle) {
        set(COMMAND_TARGET, target_id << XAPIC_ID_SHIFT);
        set(COMMAND, LEVEL_ASSERT | command);
    }
    irq_restore(eflags);
    return idle;
}

bool apic_send(uint32_t target_id, uint8_t vector)
{
    return send(target_id, vector);
}

bool apic_send_nmi(uint32_t target_id)
{
    return send(target_id, DELIVER_NMI);
}

bool apic_send_init(uint32_t target_id)
{
    return send(target_id, DELIVER_INIT);
}

bool apic_send_sipi(uint32_t target_id, uint8_t page)
{
    return send(target_id, DELIVER_START_UP | page);
}

void apic_acknowledge(void)
{
    set(END_OF_INTERRUPT, 0);
}

static void run_timer(uint32_t flags, uint32_t count)
{
    set(TIMER_DIVIDER, DIVIDE_BY_4);
    set(LOCAL_TIMER, flags | VECTOR_TIMER);
    set(TIMER_START, count);
}

static uint64_t read_timer(void)
{
    return ~get(TIMER_COUNT);
}

bool apic_timer_calibrate(void)
{
    run_timer(MASKED, UINT32_MAX);
    timer_hertz = (uint32_t)clock_measure(read_timer);
    apic_timer_stop();
    return timer_hertz != 0;
}

static void on_timer(void)
{
    apic_acknowledge();
    tick_handler();
}

void apic_timer_start(uint32_t hertz, void (*tick)(void))
{
    tick_handler = tick;
    interrupts_set_local_handler(VECTOR_TIMER, on_timer);
    run_timer(PERIODIC, timer_hertz / hertz + 1);
}

void apic_timer_stop(void)
{
    run_timer(MASKED, 0);
}
