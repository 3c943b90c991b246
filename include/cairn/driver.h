// All that a device driver needs, from C and C++. docs/drivers.md is the manual.
//
// A handler, which includes a timer's callback, runs on CPU 0 with IRQs off. It may call anything
// here but the two calls that wait: `semaphore_wait` with a time-out, and `kmutex_lock`. So may the
// holder of a spinlock. Misuse gets a `BUG:` report.
//
// A semaphore, mutex, spinlock or timer needs no set-up beyond being zeroed, and no tear-down. Its
// fields are the kernel's.
// SPDX-License-Identifier: MIT
#ifndef CAIRN_DRIVER_H
#define CAIRN_DRIVER_H

#include <cairn/driver/clock.h>
#include <cairn/driver/command.h>
#include <cairn/driver/mmio.h>
#include <cairn/driver/pci.h>
#include <cairn/driver/test.h>
#include <cairn/kernel.h>

#ifdef __cplusplus
extern "C" {
#endif

// I/O ports. No access to memory moves across one of these.

uint8_t io_read8(uint16_t port);
uint16_t io_read16(uint16_t port);
uint32_t io_read32(uint16_t port);
void io_write8(uint16_t port, uint8_t value);
void io_write16(uint16_t port, uint16_t value);
void io_write32(uint16_t port, uint32_t value);

// PCI configuration space.

#define PCI_COMMAND_PORTS (1U << 0) // the device decodes its I/O BARs

// `offset` is a multiple of 4 below 256. Any other is reported, and reads as all ones.
uint32_t pci_read32(const struct pci_device *device, unsigned offset);
void pci_write32(const struct pci_device *device, unsigned offset, uint32_t value);

// PCI interrupts (INTx).

// Calls `handler(context)` for each interrupt on the device's line, which others may share. If its
// device raised the interrupt, the handler makes the device drop it and returns true. `device` is
// copied. Prints why and returns false if the device has no usable line, or has a handler already.
bool pci_irq_attach(const struct pci_device *device, bool (*handler)(void *context), void *context);
// Disables the device's interrupt, and returns once the handler is not running, unless the handler
// is the caller. Hold no spinlock that the handler takes. With no handler attached, it does
// nothing.
void pci_irq_detach(const struct pci_device *device);

// DMA.

// Returns zeroed, physically contiguous memory for `kfree`, or null. A device with so many address
// bits, 20 at least, reaches all of it, at `virt_to_phys`. It is aligned as asked, and to 64 bytes.
void *kdma_alloc(size_t size, size_t alignment, unsigned address_bits);

// Goes between an access to a DMA buffer and the MMIO access that hands it over or takes it back.
// A PC's caches are coherent with DMA and its CPUs keep the order, so only the compiler is told.
static inline void kdma_barrier(void)
{
    __asm__ volatile("" : : : "memory");
}

// Counting semaphores. Waiters are served in the order in which they came.

#define SEMAPHORE_FOREVER UINT32_MAX // as a time-out

struct semaphore {
    uint32_t count;
};

void semaphore_post(struct semaphore *semaphore);
// Takes one from the count, or returns false if none comes in that time. A time-out of 0 never
// waits, and so suits a handler.
bool semaphore_wait(struct semaphore *semaphore, uint32_t milliseconds);

// A mutex, for tasks. Its holder may wait, and must be the one to unlock it. It is not recursive.

struct kmutex {
    uint32_t owner;
};

void kmutex_lock(struct kmutex *mutex);
void kmutex_unlock(struct kmutex *mutex);

// A spinlock, for data that a handler shares. IRQs are off while it is held. It is not recursive,
// and spinlocks are unlocked in the reverse of the order in which they were locked.

struct kspinlock {
    uint32_t state[3];
};

void kspin_lock(struct kspinlock *lock);
void kspin_unlock(struct kspinlock *lock);

// Timers. One that is armed must stay where it is: cancel it before its memory goes.

struct ktimer {
    struct ktimer *next, *previous;
    uint64_t deadline;
    uint32_t period;
    void (*callback)(void *context);
    void *context;
    uintptr_t canary;
};

// Calls `callback(context)` once, no sooner than in so many milliseconds. Starting an armed timer
// replaces its setting. A callback may start, cancel or, once it is not armed, free its own timer.
void ktimer_start(struct ktimer *timer, uint32_t milliseconds, void (*callback)(void *context),
                  void *context);
// The same, every so many milliseconds (1 at least), without drift. Missed calls are not made up.
void ktimer_start_periodic(struct ktimer *timer, uint32_t milliseconds,
                           void (*callback)(void *context), void *context);
// Returns whether the timer was armed. By then the callback is not running, unless it is the
// caller. Hold no spinlock that the callback takes.
bool ktimer_cancel(struct ktimer *timer);

#ifdef __cplusplus
}
#endif

#endif
