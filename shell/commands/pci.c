// The `pci` command. It only reads.
#include "drivers/pci/pci.h"

#include <cairn/kernel.h>

#include "lib/bits.h"
#include "shell/shell.h"

static const char *class_name(uint32_t class_code)
{
    static const char *const names[] = {
        "unclassified",  "storage", "network", "display", "multimedia", "memory",     "bridge",
        "communication", "system",  "input",   "dock",    "processor",  "serial bus", "wireless",
    };
    size_t base_class = class_code >> 16;
    return base_class < ARRAY_SIZE(names) ? names[base_class] : "other";
}

static void print_device(const struct pci_device *device)
{
    static const char *const kinds[] = {
        [PCI_BAR_PORTS] = "ports",
        [PCI_BAR_MEMORY32] = "32-bit memory",
        [PCI_BAR_MEMORY64] = "64-bit memory",
    };
    kprintf(PCI_LOCATION_FORMAT " %04x:%04x class %06x, %s\n", PCI_LOCATION(device),
            device->vendor_id, device->device_id, device->class_code,
            class_name(device->class_code));
    for (unsigned index = 0; index < PCI_MAX_BARS; index++) {
        struct pci_bar bar = pci_read_bar(device, index);
        if (bar.kind != PCI_BAR_UNUSED)
            kprintf("        BAR %u: %s at %#llx\n", index, kinds[bar.kind], bar.address);
    }
}

static bool pci(const char *const *arguments)
{
    (void)arguments;
    size_t count = 0;
    for (struct pci_device device = {0}; pci_next(&device); count++)
        print_device(&device);
    kprintf("pci: %zu functions\n", count);
    return true;
}

SHELL_COMMAND(pci, .summary = "list the PCI devices",
              .details =
                  "Shows each function's address, vendor, device and class, and where its base\n"
                  "address registers (BARs) point.\n",
              .run = pci);
