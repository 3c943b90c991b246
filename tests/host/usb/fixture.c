// Runs the driver as its task does.
#include "tests/host/usb/fixture.h"

#include <cairn/task.h>

struct usb_bus bus;

void power_on(void)
{
    memset(&bus, 0, sizeof(bus));
    machine_start(0xF7000000);
    gadgets_start();
    controller_start();
}

struct gadget *plug(unsigned root_port, struct gadget *gadget)
{
    port_plug(&controller.ports[root_port], gadget);
    return gadget;
}

struct gadget *plug_into(struct gadget *hub, unsigned port, struct gadget *gadget)
{
    port_plug(&hub->ports[port], gadget);
    return gadget;
}

bool run_for(unsigned milliseconds)
{
    unsigned allocations = machine.allocations;
    bool alive = true;
    for (uint64_t end = machine.now + milliseconds * MILLISECOND; alive && machine.now < end;) {
        task_sleep(1);
        alive = usb_bus_step(&bus);
    }
    DEMAND(machine.allocations == allocations, "all memory is taken at the start");
    return alive;
}

bool settle(void)
{
    bool alive = run_for(300);
    while (alive && !usb_bus_is_settled(&bus))
        alive = run_for(1);
    return alive;
}

bool boot(void)
{
    bool opened = usb_bus_open(&bus, &machine.controller);
    DEMAND(machine.now <= 11 * MILLISECOND && controller.register_writes == 0,
           "the boot does not wait, and the firmware keeps a controller that cannot be used");
    return opened && usb_bus_start(&bus) && settle();
}

bool types(struct gadget *keyboard)
{
    machine.typed[0] = '\0';
    gadget_tap(keyboard, USAGE_A);
    return run_for(30) && memcmp(machine.typed, "a", sizeof("a")) == 0;
}
