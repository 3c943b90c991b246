// The model's registers, root ports, command ring and event ring.
#include "tests/host/usb/controller.h"

#include "lib/bits.h"

// Where this controller has its registers. Like Intel's, it keeps the extended capabilities far
// out.
enum {
    USBCMD = 0x80,
    USBSTS = 0x84,
    PAGESIZE = 0x88,
    CRCR = 0x98,
    DCBAAP = 0xB0,
    CONFIG = 0xB8,
    PORTSC = 0x480,
    RUNTIME = 0x2000,
    ERSTSZ = RUNTIME + 0x28,
    ERSTBA = RUNTIME + 0x30,
    ERDP = RUNTIME + 0x38,
    USB2_PROTOCOL = 0x8000,
    USB3_PROTOCOL = 0x8020,
    USBLEGSUP = 0x8040,
    USBLEGCTLSTS = 0x8044,
};

#define SMI_ENABLES 0xE011U

struct controller controller;

static struct {
    uint64_t firmware_leaves_at, halts_at, reset_began_at, reset_ends_at, ready_at;
    uint32_t low_half; // of a 64-bit register
    struct ring commands;
    bool commands_run, is_aborting;
    uint32_t segments;
    uint64_t event_base, event_dequeue;
    unsigned event_count, event_next;
    bool event_cycle;
} state;

void controller_start(void)
{
    controller = (struct controller){
        .traits = {.slots = 64,
                   .context_size = 32,
                   .page_size = 4096,
                   .speed_ids = {2, 1, 3, 4},
                   .doorbells = 0x3000,
                   .has_firmware = true,
                   .firmware_delay = 50 * MILLISECOND,
                   .halt_delay = 16 * MILLISECOND,
                   .reset_delay = 30 * MILLISECOND},
        .firmware_owns = true,
        .smi_control = SMI_ENABLES,
        .is_running = true,
    };
    memset(&state, 0, sizeof(state));
    state.firmware_leaves_at = state.halts_at = NEVER;
    for (size_t i = SUPER_PORT; i <= ROOT_PORTS; i++)
        controller.ports[i].is_super = true;
    slots_reset();
}

static uint64_t after(uint64_t delay)
{
    return delay == NEVER ? NEVER : machine.now + delay;
}

bool ring_peek(struct ring *ring, struct trb *trb)
{
    for (unsigned links = 0;; links++) {
        DEMAND(ring->dequeue % sizeof(*trb) == 0 && links < 2, "a ring holds TRBs");
        memcpy(trb, machine_dma(ring->dequeue, sizeof(*trb)), sizeof(*trb));
        if ((trb->control & 1) != ring->cycle)
            return false;
        if ((trb->control >> 10 & 0x3F) != 6)
            return true;
        DEMAND(trb->parameter >> 16 == ring->dequeue >> 16, "a ring crosses no 64 KiB boundary");
        DEMAND(!slots_have_ring_in(ring->dequeue + sizeof(*trb), 4 * sizeof(*trb)),
               "no ring lies in the four TRBs that a VL805 reads past a link");
        ring->dequeue = trb->parameter;
        ring->cycle ^= trb->control >> 1 & 1;
    }
}

void controller_post(unsigned type, uint64_t trb, unsigned code, uint32_t missing, unsigned slot,
                     unsigned dci)
{
    struct trb event = {trb, code << 24 | missing,
                        slot << 24 | dci << 16 | type << 10 | state.event_cycle};
    memcpy(machine_dma(state.event_base + state.event_next * sizeof(event), sizeof(event)), &event,
           sizeof(event));
    state.event_next = (state.event_next + 1) % state.event_count;
    state.event_cycle ^= state.event_next == 0;
    DEMAND(state.event_base + state.event_next * sizeof(event) != state.event_dequeue,
           "the driver makes room in the event ring");
}

static void run_commands(void)
{
    struct trb command;
    if (state.is_aborting) {
        controller_post(33, state.commands.dequeue, 25, 0, 0, 0);
        controller_post(33, state.commands.dequeue + sizeof(command), 24, 0, 0, 0);
        state.is_aborting = state.commands_run = false;
    }
    while (state.commands_run && ring_peek(&state.commands, &command)) {
        unsigned slot = command.control >> 24;
        unsigned code = slots_command(command, &slot);
        if (code == 0)
            return;
        controller_post(33, state.commands.dequeue, code, 0, slot, 0);
        state.commands.dequeue += sizeof(command);
    }
}

// Intel's ports are the EHCI's until they are routed.
static bool is_routed(unsigned port)
{
    if (machine.config[CONFIG_XUSB2PRM] == 0)
        return true;
    return port < SUPER_PORT ? machine.config[CONFIG_XUSB2PR] >> (port - 1) & 1
                             : machine.config[CONFIG_USB3_PSSEN] >> (port - SUPER_PORT) & 1;
}

void controller_run(void)
{
    if (machine.now >= state.firmware_leaves_at)
        controller.firmware_owns = false;
    if (machine.now >= state.halts_at) {
        controller.is_running = false;
        state.halts_at = NEVER;
    }
    if (!controller.is_running || state.event_count == 0 || controller.traits.has_vanished ||
        !(machine.config[CONFIG_COMMAND] & PCI_COMMAND_BUS_MASTER))
        return;
    for (unsigned i = 1; i <= ROOT_PORTS; i++) {
        bool was_changed = controller.ports[i].connection_changed;
        if (is_routed(i))
            port_run(&controller.ports[i]);
        if (controller.ports[i].connection_changed && !was_changed)
            controller_post(34, (uint64_t)i << 24, 1, 0, 0, 0);
    }
    if (!controller.traits.ignores_commands)
        run_commands();
    slots_run();
}

static struct port *port_at(uint32_t offset)
{
    uint32_t index = (offset - PORTSC) / 16;
    return index < ROOT_PORTS && offset % 16 == 0 ? &controller.ports[index + 1] : NULL;
}

static uint32_t read_port(const struct port *port)
{
    int speed = port->enabled ? controller.traits.speed_ids[port->gadget->speed] : 0;
    return (uint32_t)(port->connected | port->enabled << 1 | port->over_current << 3 |
                      (port->reset_ends_at != 0) << 4 | port->powered << 9 | speed << 10 |
                      port->connection_changed << 17 | port->reset_changed << 21);
}

static void write_port(struct port *port, uint32_t value)
{
    DEMAND(value >> 9 & 1, "a write to PORTSC keeps the power on");
    DEMAND(!(value >> 1 & 1) || !port->is_super, "a SuperSpeed port is not disabled");
    DEMAND(!(value >> 31) || port->is_super, "a USB 2 port has no warm reset");
    port_power(port, 20 * MILLISECOND);
    port->enabled &= !(value >> 1 & 1);
    port->connection_changed &= !(value >> 17 & 1);
    port->reset_changed &= !(value >> 21 & 1);
    if ((value >> 4 & 1) || value >> 31)
        port_reset(port, 50 * MILLISECOND, value >> 31);
}

static uint32_t read_extended(uint32_t offset)
{
    const uint8_t *ids = controller.traits.speed_ids;
    switch (offset) {
    case USB2_PROTOCOL:
        return 0x02000802;
    case USB2_PROTOCOL + 8:
        return 3U << 28 | USB2_PORTS << 8 | 1;
    case USB2_PROTOCOL + 16:
        return 1500U << 16 | 1 << 4 | ids[USB_LOW_SPEED];
    case USB2_PROTOCOL + 20:
        return 12U << 16 | 2 << 4 | ids[USB_FULL_SPEED];
    case USB2_PROTOCOL + 24:
        return 480U << 16 | 2 << 4 | ids[USB_HIGH_SPEED];
    case USB3_PROTOCOL:
        return controller.traits.has_firmware ? 0x03000802 : 0x03000002;
    case USB3_PROTOCOL + 8:
        return 1U << 28 | (ROOT_PORTS - USB2_PORTS) << 8 | SUPER_PORT;
    case USB3_PROTOCOL + 16:
        return 5U << 16 | 3 << 4 | ids[USB_SUPER_SPEED];
    case USBLEGSUP:
        return (uint32_t)(controller.driver_owns << 24 | controller.firmware_owns << 16 | 1);
    case USBLEGCTLSTS:
        return controller.smi_control;
    default:
        test_fail(__FILE__, __LINE__, "no register is read at %#x", offset);
    }
}

static void check_quiet_after_reset(void)
{
    DEMAND(state.reset_began_at == 0 || machine.now >= state.reset_began_at + MILLISECOND,
           "no register is touched for 1 ms after a reset");
}

uint32_t controller_read(uint32_t offset)
{
    const struct controller_traits *traits = &controller.traits;
    check_quiet_after_reset();
    if (traits->has_vanished)
        return UINT32_MAX;
    switch (offset) {
    case 0x00:
        return 0x0110U << 16 | USBCMD;
    case 0x04:
        return (uint32_t)ROOT_PORTS << 24 | 8 << 8 | traits->slots;
    case 0x08:
        return (traits->scratchpad_pages & 0x1F) << 27 | traits->scratchpad_pages >> 5 << 21;
    case 0x10:
        return USB2_PROTOCOL / 4U << 16 | 1 << 3 | (traits->context_size == 64 ? 1 << 2 : 0) | 1;
    case 0x14:
        return traits->doorbells;
    case 0x18:
        return RUNTIME;
    case USBCMD:
        return (uint32_t)((machine.now < state.reset_ends_at) << 1 | controller.is_running);
    case USBSTS:
        return (uint32_t)(traits->has_error << 12 | (machine.now < state.ready_at) << 11 |
                          !controller.is_running);
    case PAGESIZE:
        return traits->page_size >> 12;
    case CRCR:
        return (uint32_t)state.commands_run << 3;
    case CONFIG:
        return controller.config;
    default:
        return port_at(offset) ? read_port(port_at(offset)) : read_extended(offset);
    }
}

// It writes all over its pages, so that anything else in them breaks.
static void take_scratchpad(void)
{
    size_t pages = controller.traits.scratchpad_pages;
    size_t page_size = controller.traits.page_size;
    uint64_t table = *(uint64_t *)machine_dma(controller.contexts, 8);
    DEMAND(table % 64 == 0, "the scratchpad's table is aligned");
    for (size_t i = 0; i < pages; i++) {
        uint64_t address = *(uint64_t *)machine_dma(table + 8 * i, 8);
        uint8_t *page = machine_dma(address, page_size);
        DEMAND(address % page_size == 0 && page[0] == 0, "each scratchpad page is whole and fresh");
        memset(page, 0xEE, page_size);
    }
}

static void forget_everything(void)
{
    state.commands_run = state.is_aborting = false;
    state.event_count = state.event_next = controller.config = 0;
    slots_reset();
    for (struct port *port = controller.ports; port <= controller.ports + ROOT_PORTS; port++)
        port->powered = port->connected = port->enabled = false;
}

static void write_command(uint32_t value)
{
    DEMAND(!(value >> 2 & 1), "interrupts stay off");
    if (value >> 1 & 1) {
        DEMAND(!controller.is_running, "a controller halts before its reset");
        state.reset_began_at = machine.now;
        forget_everything();
        state.reset_ends_at = after(controller.traits.reset_delay);
        state.ready_at =
            state.reset_ends_at == NEVER ? NEVER : state.reset_ends_at + 20 * MILLISECOND;
    } else if ((value & 1) && !controller.is_running) {
        DEMAND(state.reset_began_at != 0 && state.event_count != 0 && controller.config != 0,
               "a controller is reset and set up before it runs");
        take_scratchpad();
        controller.is_running = true;
    } else if (!(value & 1) && controller.is_running) {
        state.halts_at = after(controller.traits.halt_delay);
    }
}

static void load_event_ring(uint64_t table)
{
    const uint64_t *segment = machine_dma(table, 16);
    DEMAND(table % 64 == 0 && state.segments == 1,
           "the ERST is aligned, and its size is set first");
    state.event_base = segment[0];
    state.event_count = (unsigned)segment[1];
    state.event_cycle = true;
    uint64_t last = segment[0] + 16 * segment[1] - 1;
    DEMAND(segment[0] % 64 == 0 && segment[0] >> 16 == last >> 16 && segment[1] >= 16,
           "the event ring is aligned, and crosses no 64 KiB boundary");
}

static void write_wide(uint32_t offset, uint64_t value)
{
    if (offset == CRCR && state.commands_run) {
        state.is_aborting = value >> 2 & 1;
    } else if (offset == CRCR) {
        state.commands = (struct ring){value & ~0x3FULL, value & 1};
    } else if (offset == DCBAAP) {
        DEMAND(value % 64 == 0 && value % 4096 + 8ULL * (controller.config + 1) <= 4096,
               "the DCBAA is aligned, and lies in one page");
        controller.contexts = value;
    } else if (offset == ERSTBA) {
        load_event_ring(value);
    } else {
        state.event_dequeue = value & ~0xFULL;
    }
}

static bool is_wide(uint32_t offset)
{
    return offset == CRCR || offset == DCBAAP || offset == ERSTBA || offset == ERDP;
}

static void write_operational(uint32_t offset, uint32_t value)
{
    uint32_t doorbell = (offset - controller.traits.doorbells) / 4;
    if (offset == USBCMD)
        write_command(value);
    else if (offset == CONFIG)
        controller.config = value;
    else if (offset == ERSTSZ)
        state.segments = value;
    else if (is_wide(offset))
        state.low_half = value;
    else if (is_wide(offset - 4))
        write_wide(offset - 4, (uint64_t)value << 32 | state.low_half);
    else if (port_at(offset))
        write_port(port_at(offset), value);
    else if (doorbell == 0 && value == 0)
        state.commands_run = true;
    else if (doorbell <= controller.config)
        slots_doorbell(doorbell, value);
    else
        test_fail(__FILE__, __LINE__, "no register is written at %#x", offset);
}

void controller_write(uint32_t offset, uint32_t value)
{
    check_quiet_after_reset();
    controller.register_writes++;
    if (controller.traits.has_vanished)
        return;
    if (offset == USBLEGCTLSTS) {
        DEMAND(!controller.firmware_owns, "the firmware needs its SMIs until it lets go");
        controller.smi_control = value & SMI_ENABLES;
        return;
    }
    DEMAND(!controller.traits.has_firmware ||
               (!controller.firmware_owns && !controller.smi_control),
           "the hand-off comes first");
    DEMAND(machine.now >= state.ready_at, "no register is written before the controller is ready");
    write_operational(offset, value);
}

void controller_write_byte(uint32_t offset, uint8_t value)
{
    DEMAND(controller.traits.has_firmware, "only USBLEGSUP is written by the byte");
    controller.register_writes++;
    if (offset == USBLEGSUP + 3) {
        controller.driver_owns = value & 1;
        state.firmware_leaves_at = after(controller.traits.firmware_delay);
        return;
    }
    DEMAND(offset == USBLEGSUP + 2 && controller.driver_owns && machine.now >= 1000 * MILLISECOND,
           "the firmware has a second to let go");
    controller.firmware_owns = value & 1;
}
