// What real controllers need, and what a broken one costs.
#include <cairn/task.h>

#include "lib/bits.h"
#include "tests/host/usb/fixture.h"

static void expect_a_keyboard_to_work(void)
{
    struct gadget *hub = plug(2, gadget_hub(USB_HIGH_SPEED));
    struct gadget *keyboard = plug_into(hub, 3, gadget_keyboard(USB_FULL_SPEED));
    EXPECT(boot());
    EXPECT_TEXT(machine.printed, "");
    EXPECT(types(keyboard));
}

TEST(the_firmware_is_asked_to_let_go_and_overruled_after_a_second)
{
    const uint64_t delays[] = {0, 900 * MILLISECOND, NEVER};
    for (size_t i = 0; i < ARRAY_SIZE(delays); i++) {
        power_on();
        controller.traits.firmware_delay = delays[i];
        expect_a_keyboard_to_work();
        EXPECT(controller.driver_owns && controller.smi_control == 0);
        EXPECT_EQ(bus.xhci.hand_off_timed_out, delays[i] == NEVER);
    }
    power_on();
    controller.traits.has_firmware = false;
    expect_a_keyboard_to_work();
}

TEST(contexts_may_have_64_bytes_and_the_scratchpad_any_size)
{
    const unsigned shapes[][2] = {{1, 4096}, {34, 4096}, {1023, 4096}, {3, 65536}};
    for (size_t i = 0; i < ARRAY_SIZE(shapes); i++) {
        power_on();
        controller.traits.context_size = 64;
        controller.traits.scratchpad_pages = shapes[i][0];
        controller.traits.page_size = shapes[i][1];
        expect_a_keyboard_to_work();
    }
}

TEST(a_controller_may_sleep_in_d3_with_its_bar_above_4_gib)
{
    power_on();
    machine_start(0x6001100000);
    machine.config[CONFIG_POWER] = 3;
    expect_a_keyboard_to_work();
}

TEST(a_controller_may_be_slow_number_its_speeds_oddly_and_repeat_events)
{
    power_on();
    controller.traits.reset_delay = 4000 * MILLISECOND;
    controller.traits.repeats_short_events = true;
    memcpy(controller.traits.speed_ids, (uint8_t[]){9, 3, 1, 2}, USB_SPEEDS);
    struct gadget *hub = plug(SUPER_PORT, gadget_hub(USB_SUPER_SPEED));
    struct gadget *fast = plug_into(hub, 1, gadget_keyboard(USB_SUPER_SPEED));
    struct gadget *slow = plug(1, gadget_keyboard(USB_LOW_SPEED));
    expect_a_keyboard_to_work();
    for (unsigned i = 0; i < 2 * XHCI_RING_TRBS; i++)
        EXPECT(types(fast) && types(slow));
}

static void power_on_intel(bool has_ehci)
{
    power_on();
    machine.controller.vendor_id = 0x8086;
    machine.has_intel_ehci = has_ehci;
    machine.config[CONFIG_XUSB2PRM] = 0x3FFE;
    machine.config[CONFIG_USB3PRM] = 0x3;
}

TEST(intel_ports_move_from_the_ehci_as_far_as_the_masks_allow_and_back_at_shutdown)
{
    power_on_intel(true);
    machine.config[CONFIG_XUSB2PR] = 0x10;
    expect_a_keyboard_to_work();
    EXPECT_EQ(machine.config[CONFIG_XUSB2PR], 0x3FFE);
    EXPECT_EQ(machine.config[CONFIG_USB3_PSSEN], 0x3);

    xhci_shut_down(&bus.xhci);
    EXPECT_EQ(machine.config[CONFIG_XUSB2PR], 0x10);
    EXPECT_EQ(machine.config[CONFIG_USB3_PSSEN], 0);
    task_sleep(20);
    EXPECT(!controller.is_running);
}

TEST(the_driver_can_start_afresh_at_any_point)
{
    for (unsigned milliseconds = 0; milliseconds < 1000; milliseconds += 110) {
        power_on();
        controller.traits.scratchpad_pages = 2;
        struct gadget *hub = plug(2, gadget_hub(USB_HIGH_SPEED));
        struct gadget *keyboard = plug_into(hub, 3, gadget_keyboard(USB_LOW_SPEED));
        EXPECT(usb_bus_open(&bus, &machine.controller) && usb_bus_start(&bus));
        EXPECT(run_for(milliseconds) && usb_bus_start(&bus) && settle() && types(keyboard));
        EXPECT_TEXT(machine.printed, "");
    }
}

TEST(no_port_moves_without_an_intel_pair_or_to_a_dead_controller)
{
    for (unsigned kind = 0; kind < 4; kind++) {
        power_on_intel(kind != 0);
        if (kind == 1)
            machine.controller.vendor_id = 0x1022;
        if (kind == 2)
            machine.config[CONFIG_SUBSYSTEM] = 0x90A8104D;
        if (kind == 3)
            controller.traits.reset_delay = NEVER;
        EXPECT_EQ(boot(), kind != 3);
        EXPECT_EQ(machine.config[CONFIG_XUSB2PR] | machine.config[CONFIG_USB3_PSSEN], 0);
    }
}

static void expect_refusal(const char *line)
{
    EXPECT(!boot());
    EXPECT_TEXT(machine.printed, line);
    EXPECT(controller.is_running && controller.register_writes == 0);
    EXPECT_EQ(machine.live_blocks + machine.mappings, 0);
}

TEST(a_controller_that_cannot_be_used_stays_with_the_firmware)
{
    power_on();
    machine_start(0);
    expect_refusal(CONTROLLER_LINE("the firmware gave its registers no address"));
    power_on();
    machine_start(1ULL << 40);
    expect_refusal(CONTROLLER_LINE("its registers are beyond this CPU's reach"));
    power_on();
    controller.traits.has_vanished = true;
    expect_refusal(CONTROLLER_LINE("its registers do not answer"));
    power_on();
    controller.traits.doorbells = BAR_SIZE - 4;
    expect_refusal(CONTROLLER_LINE("its capability registers make no sense"));
    power_on();
    machine.failing_allocation = 1;
    expect_refusal(CONTROLLER_LINE("there is too little memory for its rings"));
    power_on();
    controller.traits.scratchpad_pages = 2;
    machine.failing_allocation = 2;
    expect_refusal(CONTROLLER_LINE("there is too little memory for its scratchpad"));
}

static void expect_death(bool alive, const char *line)
{
    EXPECT(!alive && machine.now < 12000 * MILLISECOND);
    EXPECT_TEXT(machine.printed, line);
    EXPECT(!(machine.config[CONFIG_COMMAND] & PCI_COMMAND_BUS_MASTER));
    EXPECT(usb_bus_is_settled(&bus));
}

TEST(a_dead_controller_costs_one_line)
{
    power_on();
    controller.traits.halt_delay = NEVER;
    expect_death(boot(), CONTROLLER_LINE("it does not halt"));
    power_on();
    controller.traits.reset_delay = NEVER;
    expect_death(boot(), CONTROLLER_LINE("its reset does not end"));
    power_on();
    controller.traits.ignores_commands = true;
    plug(1, gadget_keyboard(USB_LOW_SPEED));
    plug(2, gadget_keyboard(USB_LOW_SPEED));
    expect_death(boot(), CONTROLLER_LINE("it does not answer commands"));
}

TEST(a_controller_that_dies_with_a_key_down_costs_one_line_and_stops_typing)
{
    for (unsigned vanishes = 0; vanishes < 2; vanishes++) {
        power_on();
        struct gadget *keyboard = plug(1, gadget_keyboard(USB_LOW_SPEED));
        gadget_report(keyboard, USAGE_A);
        EXPECT(boot());
        *(vanishes ? &controller.traits.has_vanished : &controller.traits.has_error) = true;
        expect_death(run_for(2000), vanishes ? CONTROLLER_LINE("it has left the PCI bus")
                                             : CONTROLLER_LINE("it has stopped by itself"));
        EXPECT_TEXT(machine.typed, "a");
    }
}

TEST(the_rings_wrap_and_lose_nothing)
{
    power_on();
    struct gadget *keyboard = plug(1, gadget_keyboard(USB_HIGH_SPEED));
    EXPECT(boot());
    for (unsigned i = 0; i < XHCI_EVENT_TRBS + 20; i++)
        EXPECT(types(keyboard));
}
