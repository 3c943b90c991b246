// The handlers of PCI interrupts (INTx), whose lines are level-triggered and may be shared.
//
// A device's line is the one that the firmware wrote to its Interrupt Line register. That allows
// for the board's wiring and for any bridges on the way, which otherwise only AML code describes.
#include "arch/x86/assert.h"
#include "drivers/pci/pci.h"
#include "drivers/platform/irq.h"
#include "kernel/core/bug.h"
#include "lib/format.h"

#define MOST_HANDLERS 64
#define PROBLEM_SIZE  80

#define REGISTER_STATUS    0x04U // in the upper half
#define REGISTER_INTERRUPT 0x3CU // the line, and then the pin

#define STATUS_INTERRUPT (1U << 19) // the device has one pending; since PCI 2.3

#define LAST_PIN     4 // INTD#
#define LINE_UNKNOWN 0xFF

#define CAPABILITY_MSI  0x05
#define CAPABILITY_MSIX 0x11
#define MSI_ENABLE      (1U << 16)
#define MSIX_ENABLE     (1U << 31)

#define NOBODY UINT32_MAX

// A free one has no handler. The leak search scans these, so a context counts as in use.
static struct attachment {
    bool (*handler)(void *context);
    void *context;
    uint16_t location;
    uint8_t line;
} attachments[MOST_HANDLERS];
static uint32_t running = NOBODY; // the location of the device whose handler the boot CPU is in
static struct spinlock lock = RANKED_SPINLOCK(LOCK_RANK_PCI_HANDLERS);

static struct attachment *find_attachment(uint16_t location)
{
    ASSERT_HELD(&lock);
    for (size_t i = 0; i < MOST_HANDLERS; i++) {
        if (attachments[i].handler && attachments[i].location == location)
            return &attachments[i];
    }
    return NULL;
}

static struct attachment *find_free_attachment(void)
{
    ASSERT_HELD(&lock);
    for (size_t i = 0; i < MOST_HANDLERS; i++) {
        if (!attachments[i].handler)
            return &attachments[i];
    }
    return NULL;
}

static bool is_line_in_use(unsigned line)
{
    ASSERT_HELD(&lock);
    for (size_t i = 0; i < MOST_HANDLERS; i++) {
        if (attachments[i].handler && attachments[i].line == line)
            return true;
    }
    return false;
}

// Every handler is called, since several devices may assert the line at once. Each runs without the
// lock, so that it may attach and detach.
static bool call_handlers(unsigned line)
{
    ASSERT(cpu_index() == 0);
    bool claimed = false;
    spin_lock(&lock);
    for (size_t i = 0; i < MOST_HANDLERS; i++) {
        if (!attachments[i].handler || attachments[i].line != line)
            continue;
        struct attachment attachment = attachments[i];
        __atomic_store_n(&running, attachment.location, __ATOMIC_RELAXED);
        spin_unlock(&lock);
        claimed |= attachment.handler(attachment.context);
        __atomic_store_n(&running, NOBODY, __ATOMIC_RELEASE);
        spin_lock(&lock);
    }
    spin_unlock(&lock);
    return claimed;
}

static uint8_t line_of(const struct pci_device *device)
{
    return (uint8_t)pci_read32(device, REGISTER_INTERRUPT);
}

static bool has_pin(const struct pci_device *device)
{
    uint8_t pin = (uint8_t)(pci_read32(device, REGISTER_INTERRUPT) >> 8);
    return pin != 0 && pin <= LAST_PIN;
}

static bool asserts_line(const struct pci_device *device, unsigned line)
{
    uint32_t state = pci_read32(device, REGISTER_STATUS);
    return (state & STATUS_INTERRUPT) && !(state & PCI_COMMAND_INTX_DISABLE) &&
           line_of(device) == line;
}

static void blame_devices(unsigned line)
{
    for (struct pci_device device = {0}; pci_next(&device);) {
        if (!asserts_line(&device, line))
            continue;
        spin_lock(&lock);
        bool is_attached = find_attachment(device.location) != NULL;
        spin_unlock(&lock);
        bug_add(PCI_LOCATION_FORMAT " (%04x:%04x) asserts it, and %s", PCI_LOCATION(&device),
                device.vendor_id, device.device_id,
                is_attached ? "its handler must clear the cause" : "has no handler");
    }
}

// A device that the firmware left with MSI or MSI-X on would not use its pin.
static void disable_capability(const struct pci_device *device, uint8_t id, uint32_t enable)
{
    unsigned offset = pci_find_capability(device, id);
    uint32_t header = offset != 0 ? pci_read32(device, offset) : 0;
    if (header & enable)
        pci_write32(device, offset, header & ~enable);
}

// Returns null, or why nothing was attached. `text` is room for that.
static const char *attach(const struct pci_device *device, struct attachment wanted,
                          char text[PROBLEM_SIZE])
{
    static const struct irq_bus bus = {call_handlers, blame_devices};

    ASSERT_HELD(&lock);
    struct attachment *attachment = find_free_attachment();
    if (!wanted.handler)
        return "the handler is null";
    if (!has_pin(device))
        return "it has no interrupt pin";
    // The specification has 255 for this, and some firmware leaves 0.
    if (wanted.line == LINE_UNKNOWN || wanted.line == 0)
        return "the firmware gave it no IRQ line";
    if (find_attachment(wanted.location))
        return "it has a handler already";
    if (!attachment)
        return "the table of handlers is full";
    const char *problem = irq_share(wanted.line, &bus);
    if (problem) {
        format_text(text, PROBLEM_SIZE, "IRQ %u %s", wanted.line, problem);
        return text;
    }
    *attachment = wanted;
    disable_capability(device, CAPABILITY_MSI, MSI_ENABLE);
    disable_capability(device, CAPABILITY_MSIX, MSIX_ENABLE);
    pci_change_command(device, PCI_COMMAND_INTX_DISABLE, 0);
    return NULL;
}

bool pci_irq_attach(const struct pci_device *device, bool (*handler)(void *context), void *context)
{
    struct attachment wanted = {handler, context, device->location, line_of(device)};
    char text[PROBLEM_SIZE];
    spin_lock(&lock);
    const char *problem = attach(device, wanted, text);
    spin_unlock(&lock);
    if (problem)
        kprintf("pci: cannot attach to the interrupt of " PCI_LOCATION_FORMAT ": %s\n",
                PCI_LOCATION(device), problem);
    return !problem;
}

void pci_irq_detach(const struct pci_device *device)
{
    uint16_t location = device->location;
    spin_lock(&lock);
    struct attachment *attachment = find_attachment(location);
    if (attachment) {
        pci_change_command(device, 0, PCI_COMMAND_INTX_DISABLE); // or it could jam a shared line
        unsigned line = attachment->line;
        *attachment = (struct attachment){0};
        if (!is_line_in_use(line))
            irq_unshare(line);
    }
    // On the boot CPU, a handler that is running is the caller.
    bool is_boot_cpu = cpu_index() == 0;
    spin_unlock(&lock);
    while (!is_boot_cpu && __atomic_load_n(&running, __ATOMIC_ACQUIRE) == location)
        x86_pause();
}

bool pci_irq_any_attached(void)
{
    bool any = false;
    spin_lock(&lock);
    for (size_t i = 0; i < MOST_HANDLERS; i++)
        any |= attachments[i].handler != NULL;
    spin_unlock(&lock);
    return any;
}
