// Requests to a device, and the record of its first failure.
#include "drivers/usb/device.h"

#include "lib/format.h"

bool usb_device_check(struct usb_device *device, const char *step, const char *problem)
{
    if (problem && !device->problem) {
        device->failed_step = step;
        device->problem = problem;
    }
    return !problem;
}

bool usb_device_request(struct usb_device *device, const char *step, struct usb_request request,
                        struct xhci_reply *reply)
{
    return !device->problem &&
           usb_device_check(device, step, xhci_control(device->slot, request, NULL, reply));
}

const char *usb_device_path(const struct usb_device *device, char path[USB_PATH_SIZE])
{
    size_t length = 0;
    path[0] = '\0';
    for (unsigned depth = 1; depth <= device->depth; depth++) {
        const struct usb_device *above = device;
        while (above->depth > depth)
            above = above->hub;
        length += format_text(path + length, USB_PATH_SIZE - length, "%s%u", depth > 1 ? "." : "",
                              above->port);
    }
    return path;
}
