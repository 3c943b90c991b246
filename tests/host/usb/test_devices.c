// Keyboards wherever they are plugged in, beside other devices and bad ones.
#include "lib/bits.h"
#include "tests/host/usb/fixture.h"

TEST(a_keyboard_types_at_every_speed_and_first_packet_size)
{
    const uint32_t keyboard[] = {0x030101, 0};
    power_on();
    struct gadget *keyboards[] = {
        plug(1, gadget_keyboard(USB_LOW_SPEED)),
        plug(2, gadget_create(USB_FULL_SPEED, 8, keyboard)),
        plug(3, gadget_create(USB_FULL_SPEED, 16, keyboard)),
        plug(4, gadget_create(USB_FULL_SPEED, 32, keyboard)),
        plug(5, gadget_create(USB_FULL_SPEED, 64, keyboard)),
        plug(USB2_PORTS, gadget_keyboard(USB_HIGH_SPEED)),
        plug(ROOT_PORTS, gadget_keyboard(USB_SUPER_SPEED)),
    };
    EXPECT(boot());
    for (size_t i = 0; i < ARRAY_SIZE(keyboards); i++) {
        EXPECT(types(keyboards[i]));
        EXPECT_EQ(keyboards[i]->resets, 1);
    }
}

TEST(a_slow_keyboard_is_reached_through_the_nearest_fast_hub)
{
    power_on();
    struct gadget *outer = plug(7, gadget_hub(USB_HIGH_SPEED));
    struct gadget *inner = plug_into(outer, 2, gadget_hub(USB_HIGH_SPEED));
    struct gadget *slow = plug_into(inner, 8, gadget_hub(USB_FULL_SPEED));
    struct gadget *keyboards[] = {
        plug_into(outer, 1, gadget_keyboard(USB_LOW_SPEED)),
        plug_into(inner, 3, gadget_keyboard(USB_HIGH_SPEED)),
        plug_into(inner, 4, gadget_keyboard(USB_FULL_SPEED)),
        plug_into(slow, 5, gadget_keyboard(USB_LOW_SPEED)),
    };
    EXPECT(boot());
    for (size_t i = 0; i < ARRAY_SIZE(keyboards); i++)
        EXPECT(types(keyboards[i]) && keyboards[i]->resets == 1);
}

TEST(five_hubs_in_a_row_work_and_a_sixth_costs_one_line)
{
    for (enum usb_speed speed = USB_FULL_SPEED; speed < USB_SPEEDS; speed++) {
        power_on();
        struct gadget *hub = plug(speed == USB_SUPER_SPEED ? SUPER_PORT : 1, gadget_hub(speed));
        for (unsigned port = 2; port <= 5; port++)
            hub = plug_into(hub, port, gadget_hub(speed));
        struct gadget *keyboard = plug_into(hub, 6, gadget_keyboard(speed));
        plug_into(hub, 7, gadget_hub(speed));
        EXPECT(boot() && types(keyboard));
        EXPECT_TEXT(machine.printed,
                    speed == USB_SUPER_SPEED
                        ? PORT_LINE("21.2.3.4.5.7", "hub: USB allows only five in a row")
                        : PORT_LINE("1.2.3.4.5.7", "hub: USB allows only five in a row"));
    }
}

TEST(either_keyboard_interface_of_a_composite_device_types)
{
    power_on();
    const uint32_t classes[] = {0x080650, 0x030101, 0x030102, 0x030101, 0};
    struct gadget *device = plug(1, gadget_create(USB_FULL_SPEED, 32, classes));
    EXPECT(boot());
    device->report_interface = 1;
    EXPECT(types(device));
    device->report_interface = 3;
    EXPECT(types(device));
    EXPECT(!device->in_boot_protocol[2]);
}

TEST(storage_is_never_configured_and_takes_no_slot_from_a_keyboard)
{
    power_on();
    controller.traits.slots = 2;
    struct gadget *hub = plug(2, gadget_hub(USB_HIGH_SPEED));
    struct gadget *others[] = {
        plug(1, gadget_storage(USB_HIGH_SPEED)),
        plug(SUPER_PORT, gadget_storage(USB_SUPER_SPEED)),
        plug_into(hub, 1, gadget_storage(USB_HIGH_SPEED)),
        plug_into(hub, 2, gadget_create(USB_LOW_SPEED, 8, (uint32_t[]){0x030102, 0})),
    };
    struct gadget *keyboard = plug_into(hub, 3, gadget_keyboard(USB_LOW_SPEED));
    EXPECT(boot() && types(keyboard));
    for (size_t i = 0; i < ARRAY_SIZE(others); i++)
        EXPECT(others[i]->resets == 1 && !others[i]->was_ever_configured);

    plug(3, gadget_keyboard(USB_LOW_SPEED));
    EXPECT(settle() && types(keyboard));
    EXPECT_TEXT(machine.printed, PORT_LINE("3", "slot: no slot is free"));
}

TEST(a_keyboard_may_refuse_class_requests_or_need_the_order_of_windows)
{
    power_on();
    struct gadget *blunt = plug(1, gadget_keyboard(USB_LOW_SPEED));
    struct gadget *hub = plug(2, gadget_hub(USB_HIGH_SPEED));
    struct gadget *picky = plug_into(hub, 1, gadget_keyboard(USB_FULL_SPEED));
    blunt->faults.stalls_class_requests = true;
    picky->faults.needs_windows_order = true;
    EXPECT(boot() && types(blunt) && types(picky));
    EXPECT_TEXT(machine.printed, "");
}

// The bad device is first in a hub, where it could block the good one's address or TT.
static struct gadget *plug_bad_keyboard(void)
{
    power_on();
    return plug_into(plug(1, gadget_hub(USB_HIGH_SPEED)), 1, gadget_keyboard(USB_FULL_SPEED));
}

static void expect_one_line(const char *line)
{
    struct gadget *good = plug_into(controller.ports[1].gadget, 2, gadget_keyboard(USB_LOW_SPEED));
    EXPECT(boot() && run_for(1000) && types(good));
    EXPECT_TEXT(machine.printed, line);
    EXPECT_EQ(slots_in_use(), 2);
}

TEST(a_device_that_never_answers_costs_one_line)
{
    plug_bad_keyboard()->faults.ignores_address = true;
    expect_one_line(PORT_LINE("1.1", "address: no answer in time"));
    plug_bad_keyboard()->faults.ignores_requests = true;
    expect_one_line(PORT_LINE("1.1", "device descriptor: no answer in time"));
}

TEST(a_malformed_descriptor_costs_one_line)
{
    plug_bad_keyboard()->device[7] = 13;
    expect_one_line(PORT_LINE("1.1", "device descriptor: its packet size is not 8, 16, 32 or 64"));
    plug_bad_keyboard()->configuration_size = 4;
    expect_one_line(PORT_LINE("1.1", "configuration descriptor: it is short, or of another type"));
    plug_bad_keyboard()->configuration[9] = 0;
    expect_one_line(PORT_LINE("1.1", "configuration descriptor: a part has a wrong length"));
}

TEST(a_device_that_connects_anew_after_each_failure_gets_both_orders_and_one_line)
{
    struct gadget *picky = plug_bad_keyboard();
    picky->faults.reconnects = picky->faults.needs_windows_order = true;
    EXPECT(boot() && settle() && types(picky));

    struct gadget *bad = plug_bad_keyboard();
    bad->faults.reconnects = true;
    bad->configuration[9] = 0;
    EXPECT(usb_bus_open(&bus, &machine.controller) && usb_bus_start(&bus) && run_for(20000));
    struct gadget *good = plug_into(controller.ports[1].gadget, 1, gadget_keyboard(USB_LOW_SPEED));
    EXPECT(bad->resets > 20 && settle() && types(good));
    EXPECT_TEXT(machine.printed,
                PORT_LINE("1.1", "configuration descriptor: a part has a wrong length"));
}

TEST(a_keyboard_that_has_worked_is_never_given_up)
{
    struct gadget *keyboard = plug_bad_keyboard();
    EXPECT(boot());
    keyboard->faults.breaks_reports = keyboard->faults.ignores_requests = true;
    gadget_tap(keyboard, USAGE_A);
    EXPECT(run_for(30000));
    keyboard->faults.ignores_requests = false;
    EXPECT(run_for(6000) && types(keyboard));
    for (unsigned i = 0; i < 10; i++) {
        keyboard->faults.breaks_reports = true;
        gadget_tap(keyboard, USAGE_A);
        EXPECT(run_for(1000) && types(keyboard));
    }
    EXPECT_TEXT(machine.printed, PORT_LINE("1.1", "device descriptor: no answer in time"));
}

TEST(a_device_that_is_pulled_out_at_any_moment_costs_no_line)
{
    for (unsigned milliseconds = 100; milliseconds < 900; milliseconds += 7) {
        plug_bad_keyboard();
        machine.plug_at = milliseconds * MILLISECOND;
        machine.plug_port =
            milliseconds % 2 ? &controller.ports[1] : &controller.ports[1].gadget->ports[1];
        EXPECT(boot() && run_for(1000));
        EXPECT_EQ(slots_in_use(), milliseconds % 2 ? 0 : 1);
        EXPECT_TEXT(machine.printed, "");
    }
}

TEST(a_configuration_may_be_longer_than_the_buffer_or_shorter_than_it_says)
{
    const size_t sizes[] = {34, 5000};
    for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
        struct gadget *keyboard = plug_bad_keyboard();
        keyboard->configuration[3] = 0xFF;
        memset(keyboard->configuration + keyboard->configuration_size, 0x30, 4900);
        keyboard->configuration_size = sizes[i];
        EXPECT(boot() && types(keyboard));
    }
}

TEST(a_keyboard_types_on_while_another_device_keeps_the_driver_waiting)
{
    power_on();
    struct gadget *keyboard = plug(1, gadget_keyboard(USB_LOW_SPEED));
    EXPECT(boot());
    struct gadget *mute = plug(2, gadget_keyboard(USB_LOW_SPEED));
    mute->faults.ignores_address = true;
    EXPECT(run_for(90));
    for (uint8_t i = 0; i < 26; i++)
        gadget_tap(keyboard, USAGE_A + i);
    while (mute->resets == 0)
        EXPECT(run_for(1));
    EXPECT_TEXT(machine.typed, "abcdefghijklmnopqrstuvwxyz");
}

TEST(a_keyboard_comes_back_after_an_error_or_an_over_current)
{
    power_on();
    struct gadget *hub = plug(1, gadget_hub(USB_HIGH_SPEED));
    struct gadget *keyboard = plug_into(hub, 4, gadget_keyboard(USB_LOW_SPEED));
    EXPECT(boot());
    for (unsigned i = 0; i < 6; i++) {
        keyboard->faults.breaks_reports = true;
        machine.typed[0] = '\0';
        gadget_tap(keyboard, USAGE_A);
        EXPECT(run_for(11000));
        EXPECT_TEXT(machine.typed, "a");
    }
    hub->ports[4].over_current = hub->ports[4].over_current_changed = true;
    EXPECT(settle() && slots_in_use() == 1);
    hub->ports[4].over_current = false;
    hub->ports[4].over_current_changed = true;
    EXPECT(settle() && types(keyboard));
    EXPECT_TEXT(machine.printed, "");
}

TEST(a_port_comes_back_after_it_is_disabled_or_its_link_is_down)
{
    power_on();
    struct gadget *slow = plug(1, gadget_keyboard(USB_LOW_SPEED));
    struct gadget *hub = plug(SUPER_PORT, gadget_hub(USB_SUPER_SPEED));
    struct gadget *fast = plug_into(hub, 2, gadget_keyboard(USB_SUPER_SPEED));
    controller.ports[SUPER_PORT].link_is_down = hub->ports[2].link_is_down = true;
    EXPECT(boot() && types(fast));
    controller.ports[1].enabled = false;
    hub->power_source_changed = true;
    EXPECT(settle() && types(slow) && !hub->power_source_changed);
}

TEST(a_held_key_repeats_until_its_keyboard_is_pulled_out)
{
    power_on();
    struct gadget *hub = plug(1, gadget_hub(USB_FULL_SPEED));
    struct gadget *keyboard = plug_into(hub, 1, gadget_keyboard(USB_LOW_SPEED));
    EXPECT(boot());
    gadget_report(keyboard, USAGE_A);
    EXPECT(run_for(585));
    plug_into(hub, 1, NULL);
    EXPECT(run_for(1000));
    EXPECT_TEXT(machine.typed, "aaaa");
}

TEST(caps_lock_lights_every_keyboard_even_a_later_one)
{
    power_on();
    struct gadget *first = plug(1, gadget_keyboard(USB_LOW_SPEED));
    EXPECT(boot());
    gadget_tap(first, USAGE_CAPS_LOCK);
    struct gadget *second = plug(2, gadget_keyboard(USB_HIGH_SPEED));
    EXPECT(settle() && run_for(10));
    bool were_lit = first->leds == 2 && second->leds == 2;
    gadget_tap(second, USAGE_A);
    gadget_tap(second, USAGE_CAPS_LOCK);
    EXPECT(run_for(30) && were_lit && first->leds == 0 && second->leds == 0);
    EXPECT_TEXT(machine.typed, "A");
}

TEST(more_devices_than_records_cost_one_line)
{
    power_on();
    for (unsigned root_port = 1; root_port <= 15; root_port++) {
        struct gadget *hub = plug(root_port, gadget_hub(USB_HIGH_SPEED));
        for (unsigned port = 1; port <= HUB_PORTS; port++)
            plug_into(hub, port, gadget_storage(USB_HIGH_SPEED));
    }
    EXPECT(boot());
    EXPECT_TEXT(machine.printed, "usb: the controller at 00:14.0 has more than 127 devices\n");
}

TEST(plugging_and_pulling_at_random_moments_loses_nothing)
{
    for (uint32_t seed = 1; seed <= 12; seed++) {
        test_seed(seed);
        power_on();
        struct gadget *outer = gadget_hub(USB_HIGH_SPEED);
        struct gadget *inner = gadget_hub(USB_FULL_SPEED);
        const struct {
            struct port *port;
            struct gadget *gadget;
        } sockets[] = {
            {&controller.ports[1], gadget_keyboard(USB_FULL_SPEED)},
            {&outer->ports[1], gadget_keyboard(USB_HIGH_SPEED)},
            {&inner->ports[8], gadget_keyboard(USB_LOW_SPEED)},
            {&controller.ports[2], outer},
            {&outer->ports[5], inner},
            {&inner->ports[2], gadget_storage(USB_FULL_SPEED)},
        };
        EXPECT(boot());
        for (unsigned i = 0; i < 60; i++) {
            size_t which = test_random(ARRAY_SIZE(sockets));
            machine.plug_at = machine.now + test_random(400) * MILLISECOND;
            machine.plug_port = sockets[which].port;
            machine.plug_gadget = test_random(4) == 0 ? NULL : sockets[which].gadget;
            while (machine.plug_port)
                EXPECT(run_for(1));
        }
        for (size_t i = 0; i < ARRAY_SIZE(sockets); i++) {
            if (!sockets[i].port->gadget)
                port_plug(sockets[i].port, sockets[i].gadget);
        }
        EXPECT(settle() && types(sockets[0].gadget) && types(sockets[1].gadget) &&
               types(sockets[2].gadget));
        EXPECT_EQ(slots_in_use(), 5);
        plug(1, plug(2, NULL));
        EXPECT(settle() && slots_in_use() == 0);
    }
}
