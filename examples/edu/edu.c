// The driver that docs/drivers.md writes, for QEMU's teaching device.
//   make run APP=examples/edu QEMU_FLAGS='-device edu'
#include <cairn/driver.h>

// The registers, as indices of 32-bit words.
enum {
    IRQ_STATUS = 0x24 / 4,
    IRQ_ACKNOWLEDGE = 0x64 / 4,
    DMA_SOURCE = 0x80 / 4,
    DMA_DESTINATION = 0x88 / 4,
    DMA_COUNT = 0x90 / 4,
    DMA_COMMAND = 0x98 / 4,
};

#define DMA_START     (1U << 0)
#define DMA_TO_RAM    (1U << 1)
#define DMA_RAISE_IRQ (1U << 2)
#define IRQ_DMA_DONE  (1U << 8)
#define DEVICE_MEMORY 0x40000U // the DMA address of the device's own 4 KiB

struct edu {
    struct pci_device pci;
    volatile uint32_t *registers;
    struct semaphore dma_done;
};

static bool handle_interrupt(void *context)
{
    struct edu *edu = context;
    uint32_t causes = edu->registers[IRQ_STATUS];
    if (causes == 0)
        return false; // another device on the line raised it
    edu->registers[IRQ_ACKNOWLEDGE] = causes;
    if (causes & IRQ_DMA_DONE)
        semaphore_post(&edu->dma_done);
    return true;
}

static void edu_close(struct edu *edu)
{
    pci_irq_detach(&edu->pci);
    pci_set_command(&edu->pci, pci_command(&edu->pci) & (uint16_t)~PCI_COMMAND_BUS_MASTER);
    vm_unmap_device(edu->registers);
}

static bool edu_open(struct edu *edu)
{
    *edu = (struct edu){0};
    if (!pci_find(&edu->pci, 0x1234, 0x11E8))
        return false;
    struct pci_bar bar = pci_read_bar(&edu->pci, 0);
    if (bar.kind == PCI_BAR_MEMORY32)
        edu->registers = vm_map_device(bar.address, 4096, VM_UNCACHED);
    if (!edu->registers)
        return false;
    pci_set_command(&edu->pci, PCI_COMMAND_MEMORY | PCI_COMMAND_BUS_MASTER);
    if (pci_irq_attach(&edu->pci, handle_interrupt, edu))
        return true;
    edu_close(edu);
    return false;
}

static bool edu_dma(struct edu *edu, uint32_t from, uint32_t to, size_t size, uint32_t direction)
{
    edu->registers[DMA_SOURCE] = from;
    edu->registers[DMA_DESTINATION] = to;
    edu->registers[DMA_COUNT] = size;
    kdma_barrier();
    edu->registers[DMA_COMMAND] = DMA_START | DMA_RAISE_IRQ | direction;
    return semaphore_wait(&edu->dma_done, 10000);
}

// Copies `size` bytes, fewer than 4096, by way of the device's memory.
static bool edu_copy(void *to, const void *from, size_t size)
{
    static struct kmutex in_use;

    char *buffer = kdma_alloc(2 * size, 0, 28);
    if (!buffer)
        return false;
    memcpy(buffer, from, size);
    uint32_t ram = (uint32_t)virt_to_phys(buffer);

    struct edu edu;
    bool copied = false;
    kmutex_lock(&in_use);
    if (edu_open(&edu)) {
        copied = edu_dma(&edu, ram, DEVICE_MEMORY, size, 0) &&
                 edu_dma(&edu, DEVICE_MEMORY, ram + size, size, DMA_TO_RAM);
        edu_close(&edu);
    }
    kmutex_unlock(&in_use);

    if (copied)
        memcpy(to, buffer + size, size);
    kfree(buffer);
    return copied;
}

static bool greet(const char *const *arguments)
{
    (void)arguments;
    char text[] = "?????";
    bool copied = edu_copy(text, "hello", 5);
    kprintf("edu: %s\n", copied ? text : "no answer; was QEMU given -device edu?");
    return copied;
}

SHELL_COMMAND(edu, .summary = "send a greeting through the edu device", .run = greet);

TEST(edu_returns_what_it_was_sent)
{
    uint32_t sent = 0xC0FFEE;
    uint32_t received = 0;
    EXPECT(edu_copy(&received, &sent, sizeof(sent)));
    EXPECT_EQ(received, sent);
}

void app_main(void)
{
    greet(NULL);
}
