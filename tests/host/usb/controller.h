// A model of an xHCI controller, written from the specification and with none of the driver's
// definitions. It insists on what real controllers need and QEMU lets pass.
#ifndef TESTS_HOST_USB_CONTROLLER_H
#define TESTS_HOST_USB_CONTROLLER_H

#include "tests/host/usb/gadget.h"

#define USB2_PORTS 20 // they come first
#define ROOT_PORTS 24
#define SUPER_PORT (USB2_PORTS + 1)

// A test may change these before the driver opens the controller.
struct controller_traits {
    unsigned slots, context_size, scratchpad_pages, page_size;
    uint8_t speed_ids[USB_SPEEDS];
    uint32_t doorbells;
    bool has_firmware;
    uint64_t firmware_delay; // before it lets go
    uint64_t halt_delay, reset_delay;
    bool repeats_short_events;
    // These may also change later.
    bool ignores_commands, has_error, has_vanished;
};

extern struct controller {
    struct controller_traits traits;
    struct port ports[ROOT_PORTS + 1];

    bool firmware_owns, driver_owns;
    uint32_t smi_control;
    bool is_running;
    unsigned register_writes;
    uint32_t config;
    uint64_t contexts; // DCBAAP
} controller;

// The firmware leaves it running.
void controller_start(void);
void controller_run(void);

uint32_t controller_read(uint32_t offset);
void controller_write(uint32_t offset, uint32_t value);
void controller_write_byte(uint32_t offset, uint8_t value);

// Between the registers, and the rings in slots.c.

struct trb {
    uint64_t parameter;
    uint32_t status, control;
};

struct ring {
    uint64_t dequeue;
    bool cycle;
};

// Reads the next TRB, past any link. Returns false if the driver has not handed one over.
bool ring_peek(struct ring *ring, struct trb *trb);
void controller_post(unsigned type, uint64_t trb, unsigned code, uint32_t missing, unsigned slot,
                     unsigned dci);

void slots_reset(void);
unsigned slots_in_use(void);
// Whether any transfer ring is at a TRB within so many bytes from `address`.
bool slots_have_ring_in(uint64_t address, size_t size);
// Returns a completion code, or 0 while the command is under way.
unsigned slots_command(struct trb command, unsigned *slot_id);
void slots_doorbell(unsigned slot_id, unsigned dci);
void slots_run(void);

#endif
