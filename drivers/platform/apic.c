// Programs the local APIC, in xAPIC or x2APIC mode as the firmware left it (Intel SDM 3A, "APIC").
#include "drivers/platform/apic.h"

#include "arch/x86/assert.h"
#include "arch/x86/cpuid.h"
#include "arch/x86/interrupts.h"
#include "arch/x86/spinlock.h"
#include "drivers/platform/clock.h"
#include "mm/vm/vm.h"

#define CPUID_APIC        (1U << 9)
#define CPUID_FAMILY(eax) ((eax) >> 8 & 0xF)
#define FIRST_MSR_FAMILY  6 // a Pentium has an APIC, but no IA32_APIC_BASE

#define MSR_BASE        0x1B // IA32_APIC_BASE
#define MSR_X2APIC      0x800
#define BASE_X2APIC     (1U << 10)
#define BASE_ENABLED    (1U << 11)
#define DEFAULT_ADDRESS 0xFEE00000U

// In xAPIC mode these are MMIO, 16 bytes apart; in x2APIC mode they are consecutive MSRs.
enum apic_register {
    ID = 0x02,
    VERSION = 0x03,
    TASK_PRIORITY = 0x08, // TPR
    EOI = 0x0B,
    SPURIOUS = 0x0F,   // SVR
    IN_SERVICE = 0x10, // ISR: the first of eight, with a bit for each vector
    ICR_LOW = 0x30,    // the interrupt command register, which sends IPIs
    ICR_HIGH = 0x31,
    LVT_TIMER = 0x32, // the local vector table
    LVT_LINT0 = 0x35,
    LVT_LINT1 = 0x36,
    LVT_ERROR = 0x37,
    TIMER_INITIAL_COUNT = 0x38,
    TIMER_CURRENT_COUNT = 0x39,
    TIMER_DIVIDER = 0x3E, // DCR
};

#define WORDS_PER_REGISTER 4
#define VERSION_KIND       0xF0U
#define VERSION_INTEGRATED 0x10U
#define XAPIC_ID_SHIFT     24
#define XAPIC_BROADCAST    0xFFU
#define SOFTWARE_ENABLE    (1U << 8)
#define DELIVER_NMI        (4U << 8)
#define DELIVER_INIT       (5U << 8)
#define DELIVER_SIPI       (6U << 8)
#define DELIVER_EXTINT     (7U << 8)
#define SEND_PENDING       (1U << 12) // the ICR's delivery status
#define ACTIVE_LOW         (1U << 13)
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
static uint32_t nmi_entry;           // for LINT1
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

static bool cpuid_reports_apic(void)
{
    return cpuid_exists() && cpuid_has_basic(CPUID_FEATURES) &&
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

// The APIC is enabled first, since LVT entries cannot be unmasked until it is.
static void enable_on_this_cpu(void)
{
    set(SPURIOUS, SOFTWARE_ENABLE | VECTOR_SPURIOUS);
    set(TASK_PRIORITY, 0);
    set(LVT_ERROR, MASKED | VECTOR_SPURIOUS);
    apic_timer_stop();
}

// Virtual wire mode, for the boot CPU alone: the PIC's IRQs arrive on LINT0, and NMIs on LINT1.
// The other CPUs keep both pins masked, as INIT left them, so that one NMI is taken once.
static void enable_virtual_wire(const struct acpi_info *acpi)
{
    nmi_entry = DELIVER_NMI | (acpi->nmi_is_active_low ? ACTIVE_LOW : 0);
    enable_on_this_cpu();
    set(LVT_LINT0, DELIVER_EXTINT);
    set(LVT_LINT1, nmi_entry);
}

// A machine with several CPUs has APICs even if CPUID reports none, as on QEMU's 486. Its BIOS
// trusts CPUID and leaves LINT0 masked, so no IRQ would arrive. Such an APIC is put in virtual wire
// mode, and from then on counts as absent.
static void route_pic_through_hidden_apic(const struct acpi_info *acpi)
{
    if (acpi->cpu_count > 1 && acpi->apic_address)
        map_registers(phys_page_down(acpi->apic_address));
    if (mode == ABSENT)
        return;
    enable_virtual_wire(acpi);
    mode = ABSENT;
    vm_unmap_device(registers);
}

void apic_init(const struct acpi_info *acpi)
{
    ASSERT_IRQS_OFF();
    ASSERT(cpu_index() == 0);
    if (cpuid_reports_apic())
        find_registers(acpi);
    else
        route_pic_through_hidden_apic(acpi);
    if (mode != ABSENT)
        enable_virtual_wire(acpi);
}

// Not instrumented, since an NMI may call it before there is shadow memory.
__attribute__((no_sanitize_address)) void apic_set_nmi_masked(bool masked)
{
    if (mode != ABSENT)
        set(LVT_LINT1, nmi_entry | (masked ? MASKED : 0));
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
    ASSERT_IRQS_OFF();
    ASSERT(apic_is_present());
    if (mode == X2APIC) {
        // A disabled APIC must enter xAPIC mode before x2APIC mode.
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
    ASSERT(apic_is_present());
    return mode == X2APIC ? get(ID) : get(ID) >> XAPIC_ID_SHIFT;
}

static bool await_idle(void)
{
    for (unsigned polls = 0; polls < SEND_POLLS; polls++) {
        if (!(get(ICR_LOW) & SEND_PENDING))
            return true;
    }
    return false;
}

static bool send(uint32_t target_id, uint32_t command)
{
    if (mode == X2APIC) {
        x86_cpuid(CPUID_BASIC); // serialises, or the IPI could overtake earlier stores
        x86_write_msr(MSR_X2APIC + ICR_LOW, (uint64_t)target_id << 32 | LEVEL_ASSERT | command);
        return true;
    }
    uint32_t eflags = irq_save();
    bool idle = await_idle();
    if (idle) {
        set(ICR_HIGH, target_id << XAPIC_ID_SHIFT);
        set(ICR_LOW, LEVEL_ASSERT | command);
    }
    irq_restore(eflags);
    return idle;
}

bool apic_send(uint32_t target_id, uint8_t vector)
{
    ASSERT(apic_is_present());
    ASSERT(vector >= VECTOR_FIRST_LOCAL);
    return send(target_id, vector);
}

// Asserts nothing, since a failed assertion calls it to stop the other CPUs.
bool apic_send_nmi(uint32_t target_id)
{
    return send(target_id, DELIVER_NMI);
}

bool apic_send_init(uint32_t target_id)
{
    ASSERT(apic_is_present() && apic_can_address(target_id));
    return send(target_id, DELIVER_INIT);
}

bool apic_send_sipi(uint32_t target_id, uint8_t page)
{
    ASSERT(apic_is_present() && apic_can_address(target_id));
    return send(target_id, DELIVER_SIPI | page);
}

void apic_acknowledge(void)
{
    ASSERT_IRQS_OFF();
    ASSERT(apic_is_present());
    set(EOI, 0);
}

static void run_timer(uint32_t flags, uint32_t count)
{
    ASSERT(apic_is_present());
    set(TIMER_DIVIDER, DIVIDE_BY_4);
    set(LVT_TIMER, flags | VECTOR_TIMER);
    set(TIMER_INITIAL_COUNT, count);
}

static uint64_t read_timer(void)
{
    return ~get(TIMER_CURRENT_COUNT);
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
    ASSERT_IRQS_OFF();
    ASSERT(timer_hertz != 0);
    ASSERT(hertz != 0 && tick != NULL);
    tick_handler = tick;
    interrupts_set_local_handler(VECTOR_TIMER, on_timer);
    run_timer(PERIODIC, timer_hertz / hertz + 1);
}

void apic_timer_stop(void)
{
    run_timer(MASKED, 0);
}
