// Stands in for the calls of <cairn/driver.h>, and for the console.
#include "tests/host/usb/machine.h"

#include <stdarg.h>

#include <cairn/task.h>

#include "drivers/pci/mmio.h"
#include "drivers/pci/pci.h"
#include "kernel/core/console.h"
#include "lib/bits.h"
#include "lib/format.h"
#include "tests/host/usb/controller.h"

#define BAR_64_BITS 0x4U
#define POWER_D3    0x3U

struct machine machine;

// The tests are not position-independent, so this lies below 4 GiB, as DMA memory must.
static uint8_t ram[6 * MIB];
static size_t ram_used;
static struct {
    uintptr_t start;
    size_t size;
} blocks[4];

static uint8_t window[1]; // never accessed: the BAR is mapped here
static uint64_t mapped_address;
static uint64_t awake_at;

void machine_start(uint64_t bar)
{
    machine = (struct machine){
        .now = 1,
        .controller = {.location = 0x14 << 3, .vendor_id = 0x1B21, .class_code = 0x0C0330},
        .config =
            {[CONFIG_BAR] = (uint32_t)bar | BAR_64_BITS, [CONFIG_BAR_HIGH] = (uint32_t)(bar >> 32)},
        .address_limit = 1ULL << 39,
    };
    memset(blocks, 0, sizeof(blocks));
    ram_used = 0;
    awake_at = 0;
}

void *machine_dma(uint64_t address, size_t size)
{
    DEMAND(machine.config[CONFIG_COMMAND] & PCI_COMMAND_BUS_MASTER, "DMA needs a bus master");
    for (size_t i = 0; i < ARRAY_SIZE(blocks); i++) {
        if (address >= blocks[i].start && address + size <= blocks[i].start + blocks[i].size)
            return (void *)(uintptr_t)address;
    }
    test_fail(__FILE__, __LINE__, "DMA at %#llx, outside the driver's memory",
              (unsigned long long)address);
}

// A block has the alignment that was asked for and no more.
void *kmalloc_ex(size_t size, size_t alignment, uint32_t flags, const char *name)
{
    (void)name;
    EXPECT_EQ(flags & MALLOC_HARDWARE32, MALLOC_HARDWARE32);
    if (++machine.allocations == machine.failing_allocation)
        return NULL;
    uintptr_t start = align_up((uintptr_t)ram + ram_used, 2 * alignment) + alignment;
    ram_used = start + size - (uintptr_t)ram;
    EXPECT(ram_used <= sizeof(ram) && machine.allocations <= ARRAY_SIZE(blocks));
    blocks[machine.allocations - 1].start = start;
    blocks[machine.allocations - 1].size = size;
    machine.live_blocks++;
    return memset((void *)start, flags & MALLOC_FLAGS_CLEAR ? 0 : 0xA5, size);
}

void kfree(void *block)
{
    for (size_t i = 0; block && i < ARRAY_SIZE(blocks); i++) {
        if (blocks[i].start == (uintptr_t)block) {
            blocks[i].size = 0;
            machine.live_blocks--;
        }
    }
}

uint64_t clock_microseconds(void)
{
    return machine.now;
}

void clock_delay(uint32_t microseconds)
{
    machine.now += microseconds;
}

enum task_result task_sleep(uint32_t milliseconds)
{
    machine.now += milliseconds * MILLISECOND;
    DEMAND(machine.now < 600000 * MILLISECOND, "every wait has a bound");
    if (machine.plug_port && machine.now >= machine.plug_at) {
        port_plug(machine.plug_port, machine.plug_gadget);
        machine.plug_port = NULL;
    }
    controller_run();
    return TASK_OK;
}

int kprintf(const char *format, ...)
{
    size_t used = __builtin_strlen(machine.printed);
    va_list arguments;
    va_start(arguments, format);
    size_t length =
        format_text_list(machine.printed + used, sizeof(machine.printed) - used, format, arguments);
    va_end(arguments);
    return (int)length;
}

void console_type(const char *text)
{
    size_t used = __builtin_strlen(machine.typed);
    format_text(machine.typed + used, sizeof(machine.typed) - used, "%s", text);
}

bool pci_next(struct pci_device *device)
{
    static const struct pci_device ehci = {0x1D << 3, 0x8086, 0x1E26, 0x0C0320};
    if (device->location == ehci.location || (device->vendor_id != 0 && !machine.has_intel_ehci))
        return false;
    *device = device->vendor_id == 0 ? machine.controller : ehci;
    return true;
}

uint32_t pci_read32(const struct pci_device *device, unsigned offset)
{
    EXPECT_EQ(device->location, machine.controller.location);
    DEMAND(machine.now >= awake_at, "a function needs 10 ms to leave D3hot");
    return machine.config[offset / 4];
}

void pci_write32(const struct pci_device *device, unsigned offset, uint32_t value)
{
    uint32_t before = pci_read32(device, offset);
    if (offset / 4 == CONFIG_BAR) {
        DEMAND(!(machine.config[CONFIG_COMMAND] & PCI_COMMAND_MEMORY), "a live BAR is not moved");
        value = (value & ~(BAR_SIZE - 1)) | BAR_64_BITS;
    }
    if (offset / 4 == CONFIG_POWER && (before & POWER_D3) && !(value & POWER_D3)) {
        machine.config[CONFIG_BAR] = BAR_64_BITS;
        machine.config[CONFIG_BAR_HIGH] = machine.config[CONFIG_COMMAND] = 0;
        awake_at = machine.now + 10 * MILLISECOND;
    }
    machine.config[offset / 4] = value;
}

unsigned pci_find_capability(const struct pci_device *device, uint8_t id)
{
    (void)device;
    return id == 1 ? 4 * (CONFIG_POWER - 1) : 0;
}

struct pci_bar pci_read_bar(const struct pci_device *device, unsigned index)
{
    (void)device;
    EXPECT_EQ(index, 0);
    uint64_t address =
        (uint64_t)machine.config[CONFIG_BAR_HIGH] << 32 | (machine.config[CONFIG_BAR] & ~0xFU);
    return (struct pci_bar){address != 0 ? PCI_BAR_MEMORY64 : PCI_BAR_UNUSED, address};
}

uint16_t pci_command(const struct pci_device *device)
{
    return (uint16_t)pci_read32(device, 4 * CONFIG_COMMAND);
}

void pci_set_command(const struct pci_device *device, uint16_t command)
{
    pci_write32(device, 4 * CONFIG_COMMAND, command);
}

void pci_change_command(const struct pci_device *device, uint16_t clear, uint16_t set)
{
    pci_set_command(device, (uint16_t)((pci_command(device) & ~clear) | set));
}

volatile void *vm_map_device(uint64_t start, size_t size, enum vm_caching caching)
{
    EXPECT(caching == VM_UNCACHED && size == BAR_SIZE);
    if (start + size > machine.address_limit)
        return NULL;
    mapped_address = start;
    machine.mappings++;
    return window;
}

void vm_unmap_device(volatile void *address)
{
    machine.mappings -= address != NULL;
}

static uint32_t offset_of(const volatile void *address, size_t width)
{
    uintptr_t offset = (uintptr_t)address - (uintptr_t)window;
    DEMAND(machine.mappings == 1 && offset < BAR_SIZE, "an access lies in the BAR");
    DEMAND(offset % width == 0, "an access is aligned");
    DEMAND(mapped_address == pci_read_bar(&machine.controller, 0).address &&
               (machine.config[CONFIG_COMMAND] & PCI_COMMAND_MEMORY) &&
               !(machine.config[CONFIG_POWER] & POWER_D3),
           "the controller decodes the address that was mapped");
    return (uint32_t)offset;
}

uint32_t mmio_read32(const volatile void *address)
{
    return controller_read(offset_of(address, sizeof(uint32_t)));
}

void mmio_write32(volatile void *address, uint32_t value)
{
    controller_write(offset_of(address, sizeof(value)), value);
}

void mmio_write8(volatile void *address, uint8_t value)
{
    controller_write_byte(offset_of(address, sizeof(value)), value);
}
