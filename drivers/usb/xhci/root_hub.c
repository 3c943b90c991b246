// The controller's own ports (xHCI 1.2, sections 4.19 and 5.4.8). A socket for USB 3 is two of
// them, one for SuperSpeed and one for the slower speeds.
#include "drivers/usb/xhci/internal.h"

#define PORT_CONNECTED          (1U << 0)
#define PORT_ENABLED            (1U << 1) // a 1 disables the port
#define PORT_OVER_CURRENT       (1U << 3)
#define PORT_RESET              (1U << 4)
#define PORT_POWER              (1U << 9)
#define PORT_CONNECTION_CHANGED (1U << 17)
#define PORT_CHANGES            (0x7FU << 17) // a 1 clears each
#define PORT_WARM_RESET         (1U << 31)

static uint32_t read_port(const struct xhci *xhci, unsigned port)
{
    uint32_t bits = xhci->is_running ? xhci_read(xhci, xhci->operational + PORTSC(port)) : 0;
    return bits == NO_DEVICE ? 0 : bits;
}

// Most bits act when a 1 is written to them, so what was read cannot be written back.
static void act_on_port(const struct xhci *xhci, unsigned port, uint32_t action)
{
    if (xhci->is_running)
        xhci_write(xhci, xhci->operational + PORTSC(port),
                   (read_port(xhci, port) & PORT_POWER) | action);
}

static unsigned speed_id_in(uint32_t bits)
{
    return bits >> 10 & 0xF;
}

unsigned xhci_port_speed_id(const struct xhci *xhci, unsigned port)
{
    return speed_id_in(read_port(xhci, port));
}

static enum usb_speed decode_speed(const struct xhci *xhci, unsigned port, unsigned id)
{
    for (enum usb_speed speed = 0; speed < USB_SUPER_SPEED && !xhci->is_usb3_port[port]; speed++) {
        if (xhci->speed_ids[speed] == id)
            return speed;
    }
    return USB_SUPER_SPEED;
}

struct usb_port_status xhci_port_status(struct xhci *xhci, unsigned port)
{
    uint32_t bits = read_port(xhci, port);
    if (bits & PORT_CHANGES)
        act_on_port(xhci, port, bits & PORT_CHANGES);
    return (struct usb_port_status){
        .powered = bits & PORT_POWER,
        .over_current = bits & PORT_OVER_CURRENT,
        .connected = bits & PORT_CONNECTED,
        .resetting = bits & PORT_RESET,
        .enabled = bits & PORT_ENABLED,
        .connection_changed = bits & PORT_CONNECTION_CHANGED,
        .speed = decode_speed(xhci, port, speed_id_in(bits)),
    };
}

void xhci_port_power(struct xhci *xhci, unsigned port)
{
    act_on_port(xhci, port, PORT_POWER);
}

// A SuperSpeed port enables itself. If it has not, its link is down and needs a warm reset.
void xhci_port_reset(struct xhci *xhci, unsigned port)
{
    bool is_down = xhci->is_usb3_port[port] && !(read_port(xhci, port) & PORT_ENABLED);
    act_on_port(xhci, port, is_down ? PORT_WARM_RESET : PORT_RESET);
}

void xhci_port_disable(struct xhci *xhci, unsigned port)
{
    act_on_port(xhci, port, PORT_ENABLED);
}
