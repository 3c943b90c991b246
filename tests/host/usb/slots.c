// The model's device slots: their contexts, commands and transfer rings.
#include "lib/bits.h"
#include "tests/host/usb/controller.h"

enum {
    SUCCESS = 1,
    NO_SLOTS = 9,
    SHORT_PACKET = 13,
    CONTEXT_STATE_ERROR = 19,
    STOPPED = 26,
};

enum endpoint_state {
    DISABLED,
    RUNNING,
    HALTED,
    IDLE, // stopped, until its doorbell rings
};

struct endpoint {
    enum endpoint_state state;
    struct ring ring;
    bool was_rung;
    unsigned packet_size;
    uint64_t period, next_poll;
};

static struct slot {
    bool is_enabled, is_addressed;
    uint32_t context[3];
    struct gadget *gadget;
    struct endpoint endpoints[32];
} slots[65];

void slots_reset(void)
{
    memset(slots, 0, sizeof(slots));
}

unsigned slots_in_use(void)
{
    unsigned count = 0;
    for (size_t i = 0; i < ARRAY_SIZE(slots); i++)
        count += slots[i].is_enabled;
    return count;
}

bool slots_have_ring_in(uint64_t address, size_t size)
{
    for (const struct slot *slot = slots; slot < slots + ARRAY_SIZE(slots); slot++) {
        for (size_t dci = 1; slot->is_enabled && dci < 32; dci++) {
            if (slot->endpoints[dci].ring.dequeue - address < size)
                return true;
        }
    }
    return false;
}

static unsigned id_of(const struct slot *slot)
{
    return (unsigned)(slot - slots);
}

static struct slot *slot_of_hub(const struct gadget *hub)
{
    struct slot *slot = &slots[hub->address];
    DEMAND(slot->gadget == hub && (slot->context[0] >> 26 & 1) &&
               slot->context[1] >> 24 == HUB_PORTS,
           "a hub's slot says that it is one, and how many ports it has");
    return slot;
}

static const struct port *root_port_of(const struct slot *slot)
{
    unsigned number = slot->context[1] >> 16 & 0xFF;
    DEMAND(number >= 1 && number <= ROOT_PORTS, "a slot names a root port");
    return &controller.ports[number];
}

struct path {
    struct gadget *gadget; // null if a port on the way is not enabled
    struct gadget *tt_hub;
    unsigned tt_port;
};

static struct path follow_route(const struct slot *slot)
{
    struct path path = {0};
    const struct port *port = root_port_of(slot);
    uint32_t route = slot->context[0] & 0xFFFFF;
    for (int depth = 0; port->enabled && route != 0; depth++, route >>= 4) {
        struct gadget *hub = port->gadget;
        if (!hub->is_configured)
            return path;
        DEMAND(hub->is_hub && route % 16 >= 1 && route % 16 <= HUB_PORTS,
               "a route leads through hubs");
        DEMAND(hub->speed != USB_SUPER_SPEED || hub->depth == depth, "a hub knows its depth");
        if (hub->speed == USB_HIGH_SPEED)
            path = (struct path){.tt_hub = hub, .tt_port = route % 16};
        port = &hub->ports[route % 16];
    }
    path.gadget = port->enabled ? port->gadget : NULL;
    if (path.gadget && path.gadget->speed >= USB_HIGH_SPEED)
        path.tt_hub = NULL;
    return path;
}

// Returns null if the packets reach nobody.
static struct gadget *reach(const struct slot *slot)
{
    struct path path = follow_route(slot);
    if (!path.gadget || path.gadget->address != (slot->is_addressed ? id_of(slot) : 0))
        return NULL;
    DEMAND((slot->context[0] >> 20 & 0xF) == controller.traits.speed_ids[path.gadget->speed],
           "a slot has its device's speed ID");
    DEMAND(!(slot->context[0] >> 25 & 1), "MTT stays clear while hubs use one TT");
    uint32_t tt = path.tt_hub ? id_of(slot_of_hub(path.tt_hub)) | path.tt_port << 8 : 0;
    DEMAND((slot->context[2] & 0xFFFF) == tt, "a slow device, and no other, names the nearest TT");
    DEMAND(!path.tt_hub || (slot_of_hub(path.tt_hub)->context[2] >> 16 & 3) == 2,
           "a high-speed hub's slot has its think time");
    const struct port *root = root_port_of(slot);
    DEMAND(root->is_super || port_count_address(root, path.gadget->address) == 1,
           "no two devices answer to one address");
    return path.gadget;
}

static uint32_t *output_context(const struct slot *slot)
{
    size_t size = 32 * (size_t)controller.traits.context_size;
    uint64_t address = *(uint64_t *)machine_dma(controller.contexts + 8ULL * id_of(slot), 8);
    DEMAND(address % 64 == 0 && address % 4096 + size <= 4096, "a device context lies in one page");
    return machine_dma(address, size);
}

// The input control context is number -1.
static const uint32_t *input_context(struct trb command, int dci)
{
    size_t size = controller.traits.context_size;
    DEMAND(command.parameter % 64 == 0 && command.parameter % 4096 + 33 * size <= 4096,
           "an input context lies in one page");
    return machine_dma(command.parameter + (uint64_t)(dci + 1) * size, size);
}

static void load_endpoint(struct endpoint *endpoint, const uint32_t *words, unsigned type)
{
    DEMAND((words[1] >> 3 & 7) == type, "only control and interrupt IN endpoints are opened");
    DEMAND((words[1] >> 1 & 3) == 3 && (words[4] & 0xFFFF) != 0,
           "an endpoint has retries, and an average TRB length");
    *endpoint = (struct endpoint){
        .state = RUNNING,
        .ring = {(uint64_t)words[3] << 32 | (words[2] & ~0xFU), words[2] & 1},
        .packet_size = words[1] >> 16,
        .period = 125ULL << (words[0] >> 16 & 0xFF),
    };
}

static unsigned address_device(struct slot *slot, struct trb command)
{
    const uint32_t *flags = input_context(command, -1);
    DEMAND(flags[0] == 0 && flags[1] == 3, "Address Device adds the slot and endpoint 0");
    DEMAND(!slot->is_addressed, "a slot is addressed once");
    memcpy(slot->context, input_context(command, 0), sizeof(slot->context));
    DEMAND(slot->context[0] >> 27 == 1, "a new slot has one endpoint");
    load_endpoint(&slot->endpoints[1], input_context(command, 1), 4);
    slot->gadget = reach(slot);
    if (command.control >> 9 & 1)
        return SUCCESS;
    struct usb_request request = {.code = 5, .value = (uint16_t)id_of(slot)};
    enum answer answer =
        slot->gadget ? gadget_control(slot->gadget, request, NULL, &(size_t){0}) : ANSWER_NONE;
    slot->is_addressed = answer == ANSWER_DONE;
    memset(output_context(slot), 0x11, 32 * (size_t)controller.traits.context_size);
    output_context(slot)[3] = id_of(slot);
    return answer;
}

static unsigned configure_endpoints(struct slot *slot, struct trb command)
{
    const uint32_t *flags = input_context(command, -1);
    DEMAND(slot->is_addressed && flags[0] == 0 && (flags[1] & 3) == 1,
           "Configure Endpoint adds the slot, and not endpoint 0");
    memcpy(slot->context, input_context(command, 0), sizeof(slot->context));
    for (unsigned dci = 2; dci < 32; dci++) {
        struct endpoint *endpoint = &slot->endpoints[dci];
        if (flags[1] >> dci & 1) {
            const uint32_t *words = input_context(command, (int)dci);
            DEMAND(endpoint->state == DISABLED && dci % 2 == 1, "an IN endpoint is added once");
            load_endpoint(endpoint, words, 7);
            DEMAND(endpoint->packet_size == gadget_report_packet_size(slot->gadget) &&
                       words[4] >> 16 == endpoint->packet_size,
                   "the payload is one packet");
            DEMAND(endpoint->period ==
                       (slot->gadget->speed >= USB_HIGH_SPEED ? 1 : 8) * MILLISECOND,
                   "the interval is the descriptor's, rounded down");
        }
        DEMAND(endpoint->state == DISABLED || dci <= slot->context[0] >> 27,
               "Context Entries covers every endpoint");
    }
    return SUCCESS;
}

static unsigned enable_slot(unsigned *slot_id)
{
    DEMAND(controller.config <= controller.traits.slots,
           "no more slots are enabled than there are");
    for (*slot_id = 1; *slot_id <= controller.config; ++*slot_id) {
        if (!slots[*slot_id].is_enabled) {
            slots[*slot_id] = (struct slot){.is_enabled = true};
            return SUCCESS;
        }
    }
    *slot_id = 0;
    return NO_SLOTS;
}

static unsigned disable_slot(struct slot *slot)
{
    for (size_t dci = 2; dci < 32; dci++)
        DEMAND(slot->endpoints[dci].state != RUNNING, "endpoints stop before their slot goes");
    *slot = (struct slot){0};
    return SUCCESS;
}

static unsigned change_state(struct endpoint *endpoint, enum endpoint_state from)
{
    if (endpoint->state != from)
        return CONTEXT_STATE_ERROR;
    endpoint->state = IDLE;
    endpoint->was_rung = false;
    return SUCCESS;
}

unsigned slots_command(struct trb command, unsigned *slot_id)
{
    unsigned type = command.control >> 10 & 0x3F;
    if (type == 9)
        return enable_slot(slot_id);
    DEMAND(*slot_id < ARRAY_SIZE(slots) && slots[*slot_id].is_enabled,
           "a command names a live slot");
    struct slot *slot = &slots[*slot_id];
    unsigned dci = command.control >> 16 & 0x1F;
    struct endpoint *endpoint = &slot->endpoints[dci];
    switch (type) {
    case 10:
        return disable_slot(slot);
    case 11:
        return address_device(slot, command);
    case 12:
        return configure_endpoints(slot, command);
    case 13:
        DEMAND(input_context(command, -1)[1] == 2, "Evaluate Context is for endpoint 0");
        slot->endpoints[1].packet_size = input_context(command, 1)[1] >> 16;
        return SUCCESS;
    case 14:
        return change_state(endpoint, HALTED);
    case 15:
        if (endpoint->state == RUNNING)
            controller_post(32, endpoint->ring.dequeue, STOPPED, 0, *slot_id, dci);
        return change_state(endpoint, RUNNING);
    case 16:
        DEMAND(endpoint->state == IDLE, "an endpoint stops before its ring is moved");
        endpoint->ring = (struct ring){command.parameter & ~0xFULL, command.parameter & 1};
        return SUCCESS;
    default:
        test_fail(__FILE__, __LINE__, "there is no command %u", type);
    }
}

void slots_doorbell(unsigned slot_id, unsigned dci)
{
    DEMAND(dci < 32 && slots[slot_id].endpoints[dci].state != DISABLED,
           "a doorbell has an endpoint");
    struct endpoint *endpoint = &slots[slot_id].endpoints[dci];
    if (endpoint->state == IDLE)
        endpoint->state = RUNNING;
    endpoint->was_rung = true;
}

static uint8_t *buffer_of(struct trb trb)
{
    size_t size = trb.status & 0x1FFFF;
    DEMAND(trb.parameter >> 16 == (trb.parameter + size - 1) >> 16,
           "a buffer crosses no 64 KiB boundary");
    return machine_dma(trb.parameter, size);
}

static void finish(const struct slot *slot, unsigned dci, uint64_t trb, unsigned code,
                   size_t missing)
{
    unsigned times = code == SHORT_PACKET && controller.traits.repeats_short_events ? 2 : 1;
    for (; times > 0; times--, code = SUCCESS)
        controller_post(32, trb, code, (uint32_t)missing, id_of(slot), dci);
}

// Returns the stage's address.
static uint64_t take_stage(struct ring *ring, struct trb *trb, unsigned type, bool is_in)
{
    DEMAND(ring_peek(ring, trb) && (trb->control >> 10 & 0x3F) == type,
           "a control transfer is handed over whole");
    DEMAND(type == 2 || (trb->control >> 16 & 1) == is_in, "a stage has the right direction");
    ring->dequeue += sizeof(*trb);
    return ring->dequeue - sizeof(*trb);
}

// A packet that is longer than the context says is babble, and a shorter one ends the data.
static enum answer exchange(const struct slot *slot, struct usb_request request, uint8_t *data,
                            size_t *size)
{
    struct gadget *gadget = reach(slot);
    if (!gadget)
        return ANSWER_NONE;
    struct gadget *tt_hub = follow_route(slot).tt_hub;
    DEMAND(!tt_hub || tt_hub->busy_tt_address == 0 || tt_hub->busy_tt_address == gadget->address,
           "a TT's buffer is cleared when a transfer is given up");
    enum answer answer = gadget_control(gadget, request, data, size);
    if (tt_hub)
        tt_hub->busy_tt_address = answer == ANSWER_NAK ? gadget->address : 0;
    size_t assumed = slot->endpoints[1].packet_size;
    size_t first_packet = min_size(*size, gadget_packet_size(gadget));
    if (answer == ANSWER_DONE && first_packet > assumed)
        return ANSWER_BABBLE;
    if (first_packet < assumed)
        *size = first_packet;
    return answer;
}

static void run_control(struct slot *slot, struct endpoint *endpoint)
{
    struct ring ring = endpoint->ring;
    struct trb setup;
    struct trb data = {0};
    struct trb status;
    if (!ring_peek(&ring, &setup))
        return;
    uint64_t setup_at = take_stage(&ring, &setup, 2, false);
    struct usb_request request;
    memcpy(&request, &setup.parameter, sizeof(request));
    bool reads = request.length > 0 && request.type >> 7;
    DEMAND((setup.control >> 6 & 1) && setup.status == 8 &&
               (setup.control >> 16 & 3) == (request.length > 0 ? 2U + reads : 0),
           "a setup stage is immediate, and says what data follows");
    uint64_t data_at = request.length > 0 ? take_stage(&ring, &data, 3, reads) : 0;
    uint64_t status_at = take_stage(&ring, &status, 4, !reads);
    DEMAND(data.status == request.length && (status.control >> 5 & 1),
           "the stages fit the request");

    size_t size = request.length;
    enum answer answer = exchange(slot, request, size > 0 ? buffer_of(data) : NULL, &size);
    if (answer == ANSWER_NAK)
        return;
    if (answer != ANSWER_DONE) {
        endpoint->state = HALTED;
        finish(slot, 1, setup_at, answer, 0);
        return;
    }
    if (size < request.length && (data.control >> 2 & 1))
        finish(slot, 1, data_at, SHORT_PACKET, request.length - size);
    finish(slot, 1, status_at, SUCCESS, 0);
    endpoint->ring = ring;
}

static void run_interrupt(struct slot *slot, unsigned dci, struct endpoint *endpoint)
{
    struct trb trb;
    if (!root_port_of(slot)->enabled || machine.now < endpoint->next_poll ||
        !ring_peek(&endpoint->ring, &trb))
        return;
    endpoint->next_poll = machine.now + endpoint->period;
    DEMAND((trb.control >> 10 & 0x3F) == 1 && (trb.control >> 5 & 1), "a report raises an event");
    struct gadget *gadget = reach(slot);
    size_t size = trb.status;
    enum answer answer =
        gadget ? gadget_interrupt_in(gadget, dci / 2, buffer_of(trb), &size) : ANSWER_NONE;
    if (answer == ANSWER_NAK)
        return;
    if (answer != ANSWER_DONE)
        endpoint->state = HALTED;
    bool is_short = answer == ANSWER_DONE && size < trb.status;
    finish(slot, dci, endpoint->ring.dequeue, is_short ? SHORT_PACKET : answer, trb.status - size);
    endpoint->ring.dequeue += sizeof(trb);
}

void slots_run(void)
{
    for (struct slot *slot = slots; slot < slots + ARRAY_SIZE(slots); slot++) {
        for (unsigned dci = 1; slot->is_enabled && dci <= slot->context[0] >> 27; dci++) {
            struct endpoint *endpoint = &slot->endpoints[dci];
            if (endpoint->state == RUNNING && endpoint->was_rung && dci == 1)
                run_control(slot, endpoint);
            else if (endpoint->state == RUNNING && endpoint->was_rung)
                run_interrupt(slot, dci, endpoint);
        }
    }
}
