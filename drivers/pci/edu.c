// A driver for the `edu` device of QEMU's docs/specs, in the steps that any PCI driver takes:
//
//   1. Find the device by its IDs. Write to nothing before that.
//   2. Map its MMIO registers (BAR 0) uncached, and check that it answers.
//   3. Get DMA buffers that are physically contiguous, and within the device's DMA mask.
//   4. Give the device physical addresses, never pointers, and check each one first.
//   5. Put a bound on every wait, and enable bus mastering only while a transfer runs.
#include "drivers/pci/edu.h"

#include <stdatomic.h>

#include <cairn/kernel.h>

#include "drivers/platform/clock.h"
#include "lib/assert.h"
#include "mm/vm/vm.h"

#define VENDOR_ID 0x1234
#define DEVICE_ID 0x11E8

enum edu_register {
    REGISTER_LIVENESS = 0x04, // reads as the inverse of what was written
    REGISTER_DMA_SOURCE = 0x80,
    REGISTER_DMA_DESTINATION = 0x88,
    REGISTER_DMA_COUNT = 0x90,
    REGISTER_DMA_COMMAND = 0x98,
};

#define DMA_RUNNING  (1U << 0)
#define DMA_FROM_RAM 0U
#define DMA_TO_RAM   (1U << 1)

#define DEVICE_BUFFER  0x40000U // the DMA address of the device's own buffer
#define LIVENESS_PROBE 0x12345678U

#define POLL_MICROSECONDS    100
#define TIMEOUT_MICROSECONDS 10000000 // a transfer takes a tenth of a second

static uint32_t read_register(const struct edu *edu, enum edu_register offset)
{
    ASSERT(edu->registers != NULL);
    return edu->registers[offset / sizeof(uint32_t)];
}

static void write_register(struct edu *edu, enum edu_register offset, uint32_t value)
{
    ASSERT(edu->registers != NULL);
    edu->registers[offset / sizeof(uint32_t)] = value;
}

static void allow_dma(struct edu *edu, bool allowed)
{
    uint16_t command = edu->idle_command | PCI_COMMAND_MEMORY;
    pci_set_command(&edu->pci, allowed ? command | PCI_COMMAND_BUS_MASTER : command);
}

static bool is_alive(struct edu *edu)
{
    write_register(edu, REGISTER_LIVENESS, LIVENESS_PROBE);
    return read_register(edu, REGISTER_LIVENESS) == ~LIVENESS_PROBE;
}

// Returns false if the time runs out.
static bool wait_until_idle(const struct edu *edu)
{
    uint64_t deadline = clock_microseconds() + TIMEOUT_MICROSECONDS;
    while (read_register(edu, REGISTER_DMA_COMMAND) & DMA_RUNNING) {
        if (clock_microseconds() > deadline)
            return false;
        clock_delay(POLL_MICROSECONDS);
    }
    return true;
}

enum edu_status edu_open(struct edu *edu)
{
    *edu = (struct edu){0};
    if (!pci_find(&edu->pci, VENDOR_ID, DEVICE_ID))
        return EDU_ABSENT;

    struct pci_bar bar = pci_read_bar(&edu->pci, 0);
    if (bar.kind == PCI_BAR_MEMORY32 || bar.kind == PCI_BAR_MEMORY64)
        edu->registers = vm_map_device(bar.address, PAGE_SIZE, VM_UNCACHED);
    if (!edu->registers)
        return EDU_UNMAPPED;

    edu->idle_command = pci_command(&edu->pci) & (uint16_t)~PCI_COMMAND_BUS_MASTER;
    allow_dma(edu, false);
    if (is_alive(edu) && wait_until_idle(edu))
        return EDU_OK;
    edu_close(edu);
    return EDU_BROKEN;
}

// Bus mastering stays off, since the device may yet carry out a transfer that timed out.
void edu_close(struct edu *edu)
{
    pci_set_command(&edu->pci, edu->idle_command);
    vm_unmap_device(edu->registers);
    edu->registers = NULL;
}

// A buffer that spans two pages at most is contiguous if its two ends are.
static bool is_within_reach(const void *buffer, size_t size)
{
    ASSERT(size > 0 && size <= PAGE_SIZE);
    phys_addr start = virt_to_phys(buffer);
    return start <= EDU_DMA_LIMIT - size &&
           virt_to_phys((const char *)buffer + size - 1) == start + size - 1;
}

static bool is_valid_size(size_t size)
{
    return size > 0 && size <= EDU_MAX_TRANSFER;
}

// MALLOC_HARDWARE32 is enough for a device with a 32-bit DMA mask. This device has 28 bits, so if
// the first buffer lies too high, the driver asks for one below 16 MiB.
void *edu_alloc_buffer(size_t size)
{
    if (!is_valid_size(size))
        return NULL;
    void *buffer = kmalloc_ex(size, 0, MALLOC_HARDWARE32, "edu buffer");
    if (buffer && is_within_reach(buffer, size))
        return buffer;
    kfree(buffer);
    return kmalloc_ex(size, 0, MALLOC_HARDWARE32 | MALLOC_FLAGS_LOW16MEG, "edu buffer");
}

// A PC keeps its caches coherent with DMA, and keeps stores in order. So only the compiler must be
// told not to move the buffer's accesses into the transfer.
static enum edu_status transfer(struct edu *edu, const void *buffer, size_t size,
                                uint32_t direction)
{
    if (!is_valid_size(size) || !is_within_reach(buffer, size))
        return EDU_BAD_BUFFER;

    uint32_t ram = (uint32_t)virt_to_phys(buffer);
    write_register(edu, REGISTER_DMA_SOURCE, direction == DMA_TO_RAM ? DEVICE_BUFFER : ram);
    write_register(edu, REGISTER_DMA_DESTINATION, direction == DMA_TO_RAM ? ram : DEVICE_BUFFER);
    write_register(edu, REGISTER_DMA_COUNT, size);

    allow_dma(edu, true);
    atomic_signal_fence(memory_order_seq_cst);
    write_register(edu, REGISTER_DMA_COMMAND, DMA_RUNNING | direction);
    bool finished = wait_until_idle(edu);
    atomic_signal_fence(memory_order_seq_cst);
    allow_dma(edu, false);
    return finished ? EDU_OK : EDU_BROKEN;
}

enum edu_status edu_write(struct edu *edu, const void *buffer, size_t size)
{
    return transfer(edu, buffer, size, DMA_FROM_RAM);
}

enum edu_status edu_read(struct edu *edu, void *buffer, size_t size)
{
    return transfer(edu, buffer, size, DMA_TO_RAM);
}
