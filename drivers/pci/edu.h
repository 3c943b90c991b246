// QEMU's teaching device (`-device edu`), which copies between RAM and its own memory by DMA.
// edu.c is the example to follow for a new driver. One caller uses a device at a time.
#ifndef DRIVERS_PCI_EDU_H
#define DRIVERS_PCI_EDU_H

#include <stddef.h>

#include <cairn/driver/pci.h>

#ifdef __cplusplus
extern "C" {
#endif

// The device has 4096 bytes, but QEMU 7.2 aborts on a transfer that touches the last.
#define EDU_MAX_TRANSFER 4095

// The device drops the address bits above its `dma_mask`, and no register tells what that is.
// So the driver keeps to the documented 28 bits, which every wider mask allows too.
#define EDU_DMA_BITS  28
#define EDU_DMA_LIMIT ((uint64_t)1 << EDU_DMA_BITS)

enum edu_status {
    EDU_OK,
    EDU_ABSENT,
    EDU_UNMAPPED,   // BAR 0 has no address, or one that could not be mapped
    EDU_BROKEN,     // it answered wrongly or too late; all that is left is to close it
    EDU_BAD_BUFFER, // empty, too long, not contiguous or out of the device's reach
    EDU_NO_IRQ,     // it has no usable line, or another driver has its interrupt
};

struct edu {
    struct pci_device pci;
    volatile uint32_t *registers;
    uint16_t idle_command; // the PCI command register as firmware left it, less bus mastering
};

// Opens the first edu device. Any status but EDU_OK leaves nothing to close.
enum edu_status edu_open(struct edu *edu);
void edu_close(struct edu *edu);

// Returns a DMA buffer within the device's reach, for `kfree`, or null.
void *edu_alloc_buffer(size_t size);

// These copy to and from the start of the device's memory, and sleep until its interrupt. Once they
// return, with any status, the device no longer touches the buffer.
enum edu_status edu_write(struct edu *edu, const void *buffer, size_t size);
enum edu_status edu_read(struct edu *edu, void *buffer, size_t size);

#ifdef __cplusplus
}
#endif

#endif
