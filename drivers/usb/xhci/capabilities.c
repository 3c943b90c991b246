// Reads what the controller says of itself (xHCI 1.2, section 5.3 and chapter 7), and checks that
// every register that this names lies within the BAR.
#include "drivers/usb/xhci/internal.h"
#include "lib/bits.h"

#define LEAST_CAPLENGTH 0x20U

enum {
    EXTENDED_LEGACY_SUPPORT = 1,
    EXTENDED_PROTOCOL = 2,
};

#define LEGACY_SUPPORT_SIZE 8U
#define PROTOCOL_PORTS      8U // offsets in the capability
#define PROTOCOL_SPEEDS     16U

static bool lies_in_bar(const struct xhci *xhci, uint32_t offset, uint32_t size)
{
    return offset <= xhci->registers_size && size <= xhci->registers_size - offset;
}

// A controller may number the speeds as it likes. A PSI word has the ID, and the bit rate as a
// mantissa and a power of 1000.
static void read_speed_id(struct xhci *xhci, uint32_t psi)
{
    static const uint64_t bit_rates[USB_SPEEDS] = {1500000, 12000000, 480000000, 5000000000};
    uint64_t rate = psi >> 16;
    for (unsigned exponent = psi >> 4 & 3; exponent > 0; exponent--)
        rate *= 1000;
    for (size_t speed = 0; speed < USB_SPEEDS; speed++) {
        if (bit_rates[speed] == rate)
            xhci->speed_ids[speed] = psi & 0xF;
    }
}

static void read_protocol(struct xhci *xhci, uint32_t offset)
{
    unsigned major = xhci_read(xhci, offset) >> 24;
    uint32_t ports = xhci_read(xhci, offset + PROTOCOL_PORTS);
    unsigned first = ports & 0xFF;
    unsigned count = ports >> 8 & 0xFF;
    for (unsigned port = first; port < first + count && port <= xhci->port_count; port++)
        xhci->is_usb3_port[port] = major >= 3;

    uint32_t psi = offset + PROTOCOL_SPEEDS;
    for (unsigned left = ports >> 28; left > 0 && lies_in_bar(xhci, psi, 4); left--, psi += 4)
        read_speed_id(xhci, xhci_read(xhci, psi));
}

// Each links to one further on, so the list cannot loop.
static void read_extended(struct xhci *xhci, uint32_t first)
{
    uint32_t offset = 0;
    for (uint32_t step = first; step != 0 && lies_in_bar(xhci, offset += step, 4);) {
        uint32_t header = xhci_read(xhci, offset);
        if ((uint8_t)header == EXTENDED_LEGACY_SUPPORT &&
            lies_in_bar(xhci, offset, LEGACY_SUPPORT_SIZE))
            xhci->legacy_support = offset;
        if ((uint8_t)header == EXTENDED_PROTOCOL && lies_in_bar(xhci, offset, PROTOCOL_SPEEDS))
            read_protocol(xhci, offset);
        step = header == NO_DEVICE ? 0 : (header >> 8 & 0xFF) * 4;
    }
}

static bool is_sound(const struct xhci *xhci)
{
    return xhci->port_count != 0 && xhci->slot_count != 0 && xhci->operational % 4 == 0 &&
           xhci->operational >= LEAST_CAPLENGTH &&
           lies_in_bar(xhci, xhci->operational, PORTSC(xhci->port_count + 1)) &&
           lies_in_bar(xhci, xhci->runtime, RUNTIME_SIZE) &&
           lies_in_bar(xhci, xhci->doorbells, 4 * (xhci->slot_count + 1));
}

const char *xhci_read_capabilities(struct xhci *xhci)
{
    static const uint8_t default_speed_ids[USB_SPEEDS] = {2, 1, 3, 4};

    uint32_t first = xhci_read(xhci, CAPLENGTH);
    if (first == NO_DEVICE)
        return "its registers do not answer";
    uint32_t counts = xhci_read(xhci, HCSPARAMS1);
    uint32_t buffers = xhci_read(xhci, HCSPARAMS2);
    uint32_t features = xhci_read(xhci, HCCPARAMS1);
    xhci->version = (uint16_t)(first >> 16);
    xhci->operational = first & 0xFF;
    xhci->runtime = xhci_read(xhci, RTSOFF) & ~0x1FU;
    xhci->doorbells = xhci_read(xhci, DBOFF) & ~0x3U;
    xhci->port_count = counts >> 24;
    xhci->slot_count = (unsigned)min_size(counts & 0xFF, XHCI_MAX_SLOTS);
    xhci->scratchpad_pages = (buffers >> 21 & 0x1F) << 5 | buffers >> 27;
    xhci->context_size = features & HCCPARAMS1_64_BYTE_CONTEXTS ? 64 : 32;
    if (!is_sound(xhci))
        return "its capability registers make no sense";

    memcpy(xhci->speed_ids, default_speed_ids, sizeof(default_speed_ids));
    read_extended(xhci, (features >> 16) * 4);
    return NULL;
}
