// The kernel and the PCI bus, as the driver sees them in these tests. Time passes only while the
// driver sleeps.
#ifndef TESTS_HOST_USB_MACHINE_H
#define TESTS_HOST_USB_MACHINE_H

#include <cairn/driver.h>

#include "tests/harness/test.h"

#define MILLISECOND 1000ULL
#define NEVER       UINT64_MAX

// What a model demands of the driver. The text is the rule that was broken.
#define DEMAND(condition, rule) ((condition) ? (void)0 : test_fail(__FILE__, __LINE__, "%s", rule))

// Words of the controller's configuration space.
enum {
    CONFIG_COMMAND = 0x04 / 4,
    CONFIG_BAR = 0x10 / 4,
    CONFIG_BAR_HIGH = 0x14 / 4,
    CONFIG_SUBSYSTEM = 0x2C / 4,
    CONFIG_POWER = 0x74 / 4,
    CONFIG_XUSB2PR = 0xD0 / 4,
    CONFIG_XUSB2PRM = 0xD4 / 4,
    CONFIG_USB3_PSSEN = 0xD8 / 4,
    CONFIG_USB3PRM = 0xDC / 4,
};

#define BAR_SIZE 0x10000U

extern struct machine {
    uint64_t now;
    char typed[256];
    char printed[1024];

    struct pci_device controller;
    uint32_t config[64];
    bool has_intel_ehci;
    uint64_t address_limit;

    // A change of plugs, which may come in the middle of the driver's step. The port is null after
    // it.
    uint64_t plug_at;
    struct port *plug_port;
    struct gadget *plug_gadget;

    unsigned allocations, live_blocks, mappings;
    unsigned failing_allocation; // counted from 1
} machine;

void machine_start(uint64_t bar);

// The memory at a physical address, which must lie in a block that the driver holds.
void *machine_dma(uint64_t address, size_t size);

#endif
