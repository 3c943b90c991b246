// Takes a controller from the firmware and starts it (xHCI 1.2, sections 4.2 and 4.22.1).
#include "drivers/usb/xhci/internal.h"
#include "lib/bits.h"

// USBLEGSUP, in which each side writes only its own byte, and USBLEGCTLSTS.
#define LEGACY_BIOS_BYTE  2
#define LEGACY_OS_BYTE    3
#define LEGACY_BIOS_OWNED (1U << 16)
#define LEGACY_CONTROL    4
#define SMI_ENABLES       0x0000E011U
#define SMI_EVENTS        0xE0000000U // a 1 clears each

#define HAND_OFF_MILLISECONDS 1000
#define HALT_MILLISECONDS     1000  // the specification allows 16
#define RESET_MILLISECONDS    10000 // it gives no bound, and some controllers take seconds

#define MOST_PAGE_SIZE 0x10000U

// Returns 0 if it is absurd.
static size_t page_size_of(const struct xhci *xhci)
{
    uint32_t sizes = xhci_read(xhci, xhci->operational + PAGESIZE) & 0xFFFF;
    size_t size = sizes == 0 ? XHCI_PAGE_SIZE : (size_t)XHCI_PAGE_SIZE << lowest_bit(sizes);
    return size <= MOST_PAGE_SIZE ? size : 0;
}

static void *allocate(size_t size, size_t alignment, const char *name)
{
    return kmalloc_ex(size, alignment, MALLOC_HARDWARE32 | MALLOC_FLAGS_CLEAR, name);
}

// Pages that the controller keeps its own state in, after a table of their addresses.
static const char *allocate_scratchpad(struct xhci *xhci)
{
    if (xhci->scratchpad_pages == 0)
        return NULL;
    size_t page_size = page_size_of(xhci);
    if (page_size == 0)
        return "its pages are larger than 64 KiB";
    size_t table_size = align_up(xhci->scratchpad_pages * sizeof(uint64_t), page_size);
    xhci->scratchpad_size = xhci->scratchpad_pages * page_size;
    uint64_t *table = allocate(table_size + xhci->scratchpad_size, page_size, "xHCI scratchpad");
    if (!table)
        return "there is too little memory for its scratchpad";
    xhci->scratchpad = (char *)table + table_size;
    for (size_t i = 0; i < xhci->scratchpad_pages; i++)
        table[i] = xhci_address_of((char *)xhci->scratchpad + i * page_size);
    xhci->memory->contexts[0] = xhci_address_of(table);
    return NULL;
}

static const char *acquire(struct xhci *xhci)
{
    const char *problem = xhci_map_registers(xhci);
    if (!problem)
        problem = xhci_read_capabilities(xhci);
    if (problem)
        return problem;
    xhci->memory = allocate(sizeof(*xhci->memory), XHCI_MEMORY_ALIGNMENT, "xHCI rings");
    return xhci->memory ? allocate_scratchpad(xhci) : "there is too little memory for its rings";
}

void xhci_open(struct xhci *xhci)
{
    xhci->failure = acquire(xhci);
    if (!xhci->failure)
        return;
    kfree(xhci->memory);
    vm_unmap_device(xhci->registers);
    xhci->memory = NULL;
    xhci->registers = NULL;
}

// Some firmware never lets go, though it no longer uses the controller. Its SMIs are turned off
// either way.
static void take_from_firmware(struct xhci *xhci)
{
    uint32_t legacy = xhci->legacy_support;
    if (legacy == 0)
        return;
    mmio_write8(xhci->registers + legacy + LEGACY_OS_BYTE, 1);
    xhci->hand_off_timed_out =
        !xhci_await_bits(xhci, legacy, LEGACY_BIOS_OWNED, 0, HAND_OFF_MILLISECONDS);
    if (xhci->hand_off_timed_out)
        mmio_write8(xhci->registers + legacy + LEGACY_BIOS_BYTE, 0);
    uint32_t control = xhci_read(xhci, legacy + LEGACY_CONTROL);
    xhci_write(xhci, legacy + LEGACY_CONTROL, (control & ~SMI_ENABLES) | SMI_EVENTS);
}

static bool await_status(struct xhci *xhci, uint32_t mask, uint32_t wanted, uint32_t milliseconds)
{
    return xhci_await_bits(xhci, xhci->operational + USBSTS, mask, wanted, milliseconds);
}

static const char *reset(struct xhci *xhci)
{
    if (!await_status(xhci, USBSTS_NOT_READY, 0, RESET_MILLISECONDS))
        return "it does not become ready";
    xhci_change_command(xhci, USBCMD_RUN, 0);
    if (!await_status(xhci, USBSTS_HALTED, USBSTS_HALTED, HALT_MILLISECONDS))
        return "it does not halt";
    xhci_change_command(xhci, 0, USBCMD_RESET);
    xhci_sleep(xhci, 1); // on some Intel chipsets, an access any sooner hangs the PC
    if (!xhci_await_bits(xhci, xhci->operational + USBCMD, USBCMD_RESET, 0, RESET_MILLISECONDS) ||
        !await_status(xhci, USBSTS_NOT_READY, 0, RESET_MILLISECONDS))
        return "its reset does not end";
    return NULL;
}

static void give_memory(struct xhci *xhci)
{
    struct xhci_memory *memory = xhci->memory;
    if (xhci->scratchpad)
        memset(xhci->scratchpad, 0, xhci->scratchpad_size);
    memset(memory->contexts + 1, 0, XHCI_MAX_SLOTS * sizeof(memory->contexts[0]));
    uint32_t config = xhci_read(xhci, xhci->operational + CONFIG);
    xhci_write(xhci, xhci->operational + CONFIG, (config & ~CONFIG_SLOTS) | xhci->slot_count);
    xhci_write_address(xhci, xhci->operational + DCBAAP, xhci_address_of(memory->contexts));
    xhci_reset_commands(xhci);

    xhci_ring_init(&xhci->events, memory->event_ring, XHCI_EVENT_TRBS);
    memory->event_segment.address = xhci_address_of(memory->event_ring);
    memory->event_segment.trbs = XHCI_EVENT_TRBS;
    xhci_write(xhci, xhci->runtime + ERSTSZ, 1);
    xhci_write_address(xhci, xhci->runtime + ERDP, xhci_address_of(memory->event_ring));
    // Last, since the controller reads the table at once.
    xhci_write_address(xhci, xhci->runtime + ERSTBA, xhci_address_of(&memory->event_segment));
}

static const char *run(struct xhci *xhci)
{
    xhci_allow_dma(xhci, true);
    give_memory(xhci);
    xhci_change_command(xhci, 0, USBCMD_RUN);
    return await_status(xhci, USBSTS_HALTED, 0, HALT_MILLISECONDS) ? NULL : "it does not start";
}

void xhci_start(struct xhci *xhci)
{
    xhci->is_running = false;
    take_from_firmware(xhci);
    const char *problem = reset(xhci);
    if (!problem)
        problem = run(xhci);
    if (problem) {
        xhci_fail(xhci, problem);
        return;
    }
    xhci->is_running = true;
    xhci_route_intel_ports(xhci); // only now, or a dead controller would take ports from a live one
}
