// Enumerates PCI devices through configuration mechanism 1 of the PCI Local Bus Specification 3.0.
//
// It tries every bus number instead of following bridges, since a PC may have several root buses.
#include "drivers/pci/pci.h"

#include "arch/x86/assert.h"
#include "arch/x86/instructions.h"
#include "arch/x86/page.h"
#include "arch/x86/spinlock.h"
#include "kernel/core/bug.h"

#define ADDRESS_PORT   0xCF8 // CONFIG_ADDRESS
#define DATA_PORT      0xCFC // CONFIG_DATA
#define ADDRESS_ENABLE (1U << 31)

#define LOCATIONS          0x10000U // every bus, slot and function (BDF)
#define FUNCTIONS_PER_SLOT 8U

#define REGISTER_IDS     0x00U
#define REGISTER_COMMAND 0x04U
#define REGISTER_CLASS   0x08U
#define REGISTER_HEADER  0x0CU
#define REGISTER_BARS    0x10U
#define REGISTER_BUSES   0x18U // of a bridge: its own bus, and the first and last behind it

#define REGISTER_CARDBUS_CAPABILITIES 0x14U
#define REGISTER_CAPABILITIES         0x34U
#define STATUS_HAS_CAPABILITIES       (1U << 20) // in the upper half of REGISTER_COMMAND
#define CAPABILITY_POINTER            0xFCU
#define FIRST_CAPABILITY              0x40U
#define MOST_CAPABILITIES             48 // as many as fit; a longer list is a loop

#define NO_VENDOR 0xFFFF

#define HEADER_LAYOUT         0x7FU
#define HEADER_MULTI_FUNCTION 0x80U

#define BAR_IS_PORTS     0x1U
#define BAR_PORT_FLAGS   0x3U
#define BAR_WIDTH        0x6U
#define BAR_WIDTH_64     0x4U
#define BAR_MEMORY_FLAGS 0xFU

// Held from the write to ADDRESS_PORT until the access to DATA_PORT is over.
static struct spinlock lock = RANKED_SPINLOCK(LOCK_RANK_PCI);

// Without mechanism 1 the address does not read back, and the data port may be another device's.
static bool has_mechanism_1(void)
{
    spin_lock(&lock);
    uint32_t saved = x86_in32(ADDRESS_PORT);
    x86_out32(ADDRESS_PORT, ADDRESS_ENABLE);
    bool found = x86_in32(ADDRESS_PORT) == ADDRESS_ENABLE;
    x86_out32(ADDRESS_PORT, saved);
    spin_unlock(&lock);
    return found;
}

static void select_register(uint32_t location, uint32_t offset)
{
    ASSERT_HELD(&lock);
    ASSERT(location < LOCATIONS);
    ASSERT(offset < PCI_CONFIG_SPACE_SIZE && offset % sizeof(uint32_t) == 0);
    x86_out32(ADDRESS_PORT, ADDRESS_ENABLE | location << 8 | offset);
}

static uint32_t read_register(uint32_t location, uint32_t offset)
{
    spin_lock(&lock);
    select_register(location, offset);
    uint32_t value = x86_in32(DATA_PORT);
    spin_unlock(&lock);
    return value;
}

static uint8_t header_type(uint32_t location)
{
    return (uint8_t)(read_register(location, REGISTER_HEADER) >> 16);
}

// Some chipsets answer for an empty slot with zeros.
static bool is_present(uint32_t location)
{
    uint16_t vendor_id = (uint16_t)read_register(location, REGISTER_IDS);
    return vendor_id != NO_VENDOR && vendor_id != 0;
}

// A device with one function may answer for all eight, so functions 1 to 7 are probed only if
// function 0 has the multi-function bit.
static uint32_t location_after(uint32_t location)
{
    bool slot_is_done = location % FUNCTIONS_PER_SLOT == 0 &&
                        !(is_present(location) && (header_type(location) & HEADER_MULTI_FUNCTION));
    return location + (slot_is_done ? FUNCTIONS_PER_SLOT : 1);
}

bool pci_next(struct pci_device *device)
{
    bool is_first = device->vendor_id == 0;
    if (is_first && !has_mechanism_1())
        return false;

    uint32_t location = is_first ? 0 : location_after(device->location);
    while (location < LOCATIONS && !is_present(location))
        location = location_after(location);
    if (location == LOCATIONS)
        return false;

    uint32_t ids = read_register(location, REGISTER_IDS);
    *device = (struct pci_device){
        .location = (uint16_t)location,
        .vendor_id = (uint16_t)ids,
        .device_id = (uint16_t)(ids >> 16),
        .class_code = read_register(location, REGISTER_CLASS) >> 8,
    };
    return true;
}

bool pci_find(struct pci_device *device, uint16_t vendor_id, uint16_t device_id)
{
    while (pci_next(device)) {
        if (device->vendor_id == vendor_id && device->device_id == device_id)
            return true;
    }
    return false;
}

static bool check_offset(const char *call, const struct pci_device *device, unsigned offset)
{
    if (offset < PCI_CONFIG_SPACE_SIZE && offset % sizeof(uint32_t) == 0)
        return true;
    bug_report("invalid-argument",
               "to %s of " PCI_LOCATION_FORMAT ": offset %#x is not a multiple of 4 below %#x",
               call, PCI_LOCATION(device), offset, PCI_CONFIG_SPACE_SIZE);
    return false;
}

uint32_t pci_read32(const struct pci_device *device, unsigned offset)
{
    if (!check_offset("pci_read32", device, offset))
        return UINT32_MAX;
    return read_register(device->location, offset);
}

void pci_write32(const struct pci_device *device, unsigned offset, uint32_t value)
{
    if (!check_offset("pci_write32", device, offset))
        return;
    uint32_t location = device->location;
    spin_lock(&lock);
    select_register(location, offset);
    x86_out32(DATA_PORT, value);
    spin_unlock(&lock);
}

enum pci_layout pci_header_layout(const struct pci_device *device)
{
    return header_type(device->location) & HEADER_LAYOUT;
}

unsigned pci_find_capability(const struct pci_device *device, uint8_t id)
{
    if (!(pci_read32(device, REGISTER_COMMAND) & STATUS_HAS_CAPABILITIES))
        return 0;
    bool is_cardbus = pci_header_layout(device) == PCI_LAYOUT_CARDBUS;
    unsigned list = is_cardbus ? REGISTER_CARDBUS_CAPABILITIES : REGISTER_CAPABILITIES;
    unsigned offset = pci_read32(device, list) & CAPABILITY_POINTER;
    for (unsigned i = 0; i < MOST_CAPABILITIES && offset >= FIRST_CAPABILITY; i++) {
        uint32_t header = pci_read32(device, offset);
        if ((uint8_t)header == id)
            return offset;
        offset = header >> 8 & CAPABILITY_POINTER;
    }
    return 0;
}

static unsigned bar_count(const struct pci_device *device)
{
    static const uint8_t counts[] = {
        [PCI_LAYOUT_DEVICE] = PCI_MAX_BARS, [PCI_LAYOUT_BRIDGE] = 2, [PCI_LAYOUT_CARDBUS] = 1};
    unsigned layout = pci_header_layout(device);
    return layout < sizeof(counts) ? counts[layout] : 0;
}

static uint32_t bar_word(const struct pci_device *device, unsigned index)
{
    return read_register(device->location, REGISTER_BARS + index * sizeof(uint32_t));
}

static unsigned words_in_bar(uint32_t first_word)
{
    return (first_word & (BAR_IS_PORTS | BAR_WIDTH)) == BAR_WIDTH_64 ? 2 : 1;
}

static struct pci_bar decode_bar(const struct pci_device *device, unsigned index)
{
    uint32_t word = bar_word(device, index);
    if (word & BAR_IS_PORTS)
        return (struct pci_bar){PCI_BAR_PORTS, word & ~BAR_PORT_FLAGS};
    phys_addr low = word & ~BAR_MEMORY_FLAGS;
    if (words_in_bar(word) == 1)
        return (struct pci_bar){PCI_BAR_MEMORY32, low};
    return (struct pci_bar){PCI_BAR_MEMORY64, (phys_addr)bar_word(device, index + 1) << 32 | low};
}

struct pci_bar pci_read_bar(const struct pci_device *device, unsigned index)
{
    const struct pci_bar unused = {PCI_BAR_UNUSED, 0};
    unsigned count = bar_count(device);
    if (index >= count)
        return unused;

    // The upper half of a 64-bit BAR can hold any value, so only a walk from BAR 0 identifies it.
    unsigned start = 0;
    while (start < index)
        start += words_in_bar(bar_word(device, start));
    if (start != index || index + words_in_bar(bar_word(device, index)) > count)
        return unused;

    struct pci_bar bar = decode_bar(device, index);
    return bar.address != 0 ? bar : unused;
}

uint16_t pci_command(const struct pci_device *device)
{
    return (uint16_t)read_register(device->location, REGISTER_COMMAND);
}

// The write is 16 bits wide, since a wider one would clear bits of the status register.
void pci_change_command(const struct pci_device *device, uint16_t clear, uint16_t set)
{
    uint32_t location = device->location;
    spin_lock(&lock);
    select_register(location, REGISTER_COMMAND);
    uint16_t before = x86_in16(DATA_PORT);
    x86_out16(DATA_PORT, (uint16_t)((before & ~clear) | set));
    spin_unlock(&lock);
}

static bool leads_to_bus(const struct pci_device *bridge, unsigned bus)
{
    enum pci_layout layout = pci_header_layout(bridge);
    if (layout != PCI_LAYOUT_BRIDGE && layout != PCI_LAYOUT_CARDBUS)
        return false;
    uint32_t buses = read_register(bridge->location, REGISTER_BUSES);
    return (uint8_t)(buses >> 8) <= bus && bus <= (uint8_t)(buses >> 16);
}

// A bridge passes DMA upstream only if it is a bus master itself, and firmware need not make it
// one. It lies on a lower bus than the devices behind it.
static void open_bridges_to(unsigned bus)
{
    for (struct pci_device bridge = {0}; pci_next(&bridge) && pci_bus(&bridge) < bus;) {
        if (leads_to_bus(&bridge, bus))
            pci_change_command(&bridge, 0, PCI_COMMAND_BUS_MASTER);
    }
}

void pci_set_command(const struct pci_device *device, uint16_t command)
{
    pci_change_command(device, UINT16_MAX, command);
    if ((command & PCI_COMMAND_BUS_MASTER) && pci_bus(device) != 0)
        open_bridges_to(pci_bus(device));
}
