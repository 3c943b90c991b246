// The kernel command line: options, then `--`, then shell commands.
#ifndef BOOT_COMMAND_LINE_H
#define BOOT_COMMAND_LINE_H

#include <stdint.h>

enum usb_option {
    USB_OPTION_AUTO,
    USB_OPTION_ON,
    USB_OPTION_OFF,
};

struct command_line {
    char *script;           // the commands; null if there are none
    uint16_t exit_port;     // from `exit-port=N`; 0 if it is absent
    enum usb_option usb;    // from `usb=auto`, `usb=on` or `usb=off`
    const char *bad_option; // the first option that is unknown or has a bad value, or null
};

// Takes a line as QEMU or GRUB passes it. Rewrites `text`, and the result points into it.
struct command_line command_line_parse(char *text);

#endif
