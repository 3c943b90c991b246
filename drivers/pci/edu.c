// A driver for the `edu` device of QEMU's docs/specs, in the steps that any PCI driver takes:
//
//   1. Find the device by its IDs. Write to nothing before that.
//   2. Map its MMIO registers (BAR 0) uncached, and check that it answers.
//   3. Get DMA buffers that are physically contiguous, and within the device's DMA mask.
//   4. Give the device physical addresses, never pointers, and check each one first.
//   5. Attach a handler that claims only its own device's interrupts, and wakes the waiting task.
//   6. Put a bound on every wait, and enable bus mastering only while a transfer runs.
#include "drivers/pci/edu.h"

#include <cairn/driver.h>

#define VENDOR_ID 0x1234
#define DEVICE_ID 0x11E8

enum edu_register {
    REGISTER_LIVENESS = 0x04, // reads as the inverse of what was written
    REGISTER_IRQ_STATUS = 0x24,
    REGISTER_IRQ_ACKNOWLEDGE = 0x64,
    REGISTER_DMA_SOURCE = 0x80,
    REGISTER_DMA_DESTINATION = 0x88,
    REGISTER_DMA_COUNT = 0x90,
    REGISTER_DMA_COMMAND = 0x98,
};

#define DMA_RUNNING   (1U << 0)
#define DMA_FROM_RAM  0U
#define DMA_TO_RAM    (1U << 1)
#define DMA_RAISE_IRQ (1U << 2)

#define IRQ_DMA_DONE (1U << 8)

#define REGISTERS_SIZE 0x100U
#define DEVICE_BUFFER  0x40000U // the DMA address of the device's own buffer
#define LIVENESS_PROBE 0x12345678U

#define POLL_MICROSECONDS    100
#define TIMEOUT_MILLISECONDS 10000 // a transfer takes a tenth of a second

// What the handler shares with the task that waits for it.
struct transfer {
    struct edu *edu;
    struct semaphore done;
};

static uint32_t read_register(const struct edu *edu, enum edu_register offset)
{
    return edu->registers[offset / sizeof(uint32_t)];
}

static void write_register(struct edu *edu, enum edu_register offset, uint32_t value)
{
    edu->registers[offset / sizeof(uint32_t)] = value;
}

static void allow_dma(struct edu *edu, bool allowed)
{
    uint16_t command =
        (pci_command(&edu->pci) | PCI_COMMAND_MEMORY) & (uint16_t)~PCI_COMMAND_BUS_MASTER;
    pci_set_command(&edu->pci, allowed ? command | PCI_COMMAND_BUS_MASTER : command);
}

static bool is_alive(struct edu *edu)
{
    write_register(edu, REGISTER_LIVENESS, LIVENESS_PROBE);
    return read_register(edu, REGISTER_LIVENESS) == ~LIVENESS_PROBE;
}

// For a transfer that an earlier user left running. Returns false if the time runs out.
static bool wait_until_idle(const struct edu *edu)
{
    uint64_t deadline = clock_microseconds() + TIMEOUT_MILLISECONDS * 1000;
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
        edu->registers = vm_map_device(bar.address, REGISTERS_SIZE, VM_UNCACHED);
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
    uint64_t start = virt_to_phys(buffer);
    return start <= EDU_DMA_LIMIT - size &&
           virt_to_phys((const char *)buffer + size - 1) == start + size - 1;
}

static bool is_valid_size(size_t size)
{
    return size > 0 && size <= EDU_MAX_TRANSFER;
}

void *edu_alloc_buffer(size_t size)
{
    return is_valid_size(size) ? kdma_alloc(size, 0, EDU_DMA_BITS) : NULL;
}

// The device asserts its line until every cause is acknowledged. Returns the causes.
static uint32_t acknowledge_interrupt(struct edu *edu)
{
    uint32_t causes = read_register(edu, REGISTER_IRQ_STATUS);
    if (causes != 0)
        write_register(edu, REGISTER_IRQ_ACKNOWLEDGE, causes);
    return causes;
}

static bool handle_interrupt(void *context)
{
    struct transfer *transfer = context;
    uint32_t causes = acknowledge_interrupt(transfer->edu);
    if (causes & IRQ_DMA_DONE)
        semaphore_post(&transfer->done);
    return causes != 0;
}

static enum edu_status run_transfer(struct edu *edu, const void *buffer, size_t size,
                                    uint32_t direction)
{
    if (!is_valid_size(size) || !is_within_reach(buffer, size))
        return EDU_BAD_BUFFER;
    struct transfer transfer = {.edu = edu};
    acknowledge_interrupt(edu); // a stale one would pass for the end of this transfer
    if (!pci_irq_attach(&edu->pci, handle_interrupt, &transfer))
        return EDU_NO_IRQ;

    uint32_t ram = (uint32_t)virt_to_phys(buffer);
    write_register(edu, REGISTER_DMA_SOURCE, direction == DMA_TO_RAM ? DEVICE_BUFFER : ram);
    write_register(edu, REGISTER_DMA_DESTINATION, direction == DMA_TO_RAM ? ram : DEVICE_BUFFER);
    write_register(edu, REGISTER_DMA_COUNT, size);

    allow_dma(edu, true);
    kdma_barrier();
    write_register(edu, REGISTER_DMA_COMMAND, DMA_RUNNING | DMA_RAISE_IRQ | direction);
    bool finished = semaphore_wait(&transfer.done, TIMEOUT_MILLISECONDS);
    kdma_barrier();
    allow_dma(edu, false);
    pci_irq_detach(&edu->pci);
    return finished ? EDU_OK : EDU_BROKEN;
}

enum edu_status edu_write(struct edu *edu, const void *buffer, size_t size)
{
    return run_transfer(edu, buffer, size, DMA_FROM_RAM);
}

enum edu_status edu_read(struct edu *edu, void *buffer, size_t size)
{
    return run_transfer(edu, buffer, size, DMA_TO_RAM);
}
