// The class requests of HID 1.11, section 7.2.
#include "drivers/usb/keyboard.h"

#define SET_REPORT   0x09
#define SET_IDLE     0x0A
#define SET_PROTOCOL 0x0B

#define BOOT_PROTOCOL  0
#define ONLY_ON_CHANGE 0
#define OUTPUT_REPORT  0x0200
#define LED_CAPS_LOCK  0x02

// Many keyboards refuse one of these, and type all the same.
static void tell(const struct usb_device *device, unsigned index, uint8_t code, uint16_t value,
                 const uint8_t *byte)
{
    struct usb_request request = {.type = USB_CLASS | USB_TO_INTERFACE,
                                  .code = code,
                                  .value = value,
                                  .index = device->configuration.interfaces[index],
                                  .length = byte ? 1 : 0};
    xhci_control(device->slot, request, byte, NULL);
}

void usb_keyboard_start(struct usb_device *device)
{
    device->caps_lock_is_lit = false;
    for (unsigned i = 0; i < device->configuration.count; i++) {
        device->keyboards[i] = (struct hid_keyboard){0};
        tell(device, i, SET_PROTOCOL, BOOT_PROTOCOL, NULL);
        tell(device, i, SET_IDLE, ONLY_ON_CHANGE, NULL);
        xhci_pipe_start(device->slot, i);
    }
}

void usb_keyboard_serve(struct usb_device *device, uint64_t now)
{
    for (unsigned i = 0; i < device->configuration.count; i++) {
        uint8_t report[XHCI_PACKET_SIZE];
        for (size_t size; xhci_pipe_read(device->slot, i, report, &size);)
            hid_take_report(&device->keyboards[i], report, size);
        usb_device_check(device, "key reports", xhci_pipe_problem(device->slot, i));
        if (!device->problem)
            hid_repeat(&device->keyboards[i], now);
    }
}

void usb_keyboard_update_leds(struct usb_device *device)
{
    if (device->caps_lock_is_lit == keymap_caps_lock())
        return;
    device->caps_lock_is_lit = !device->caps_lock_is_lit;
    uint8_t leds = device->caps_lock_is_lit ? LED_CAPS_LOCK : 0;
    for (unsigned i = 0; i < device->configuration.count; i++)
        tell(device, i, SET_REPORT, OUTPUT_REPORT, &leds);
}
