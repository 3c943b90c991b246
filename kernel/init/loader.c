// Picks the parser for the loader's information, and acts on the kernel command line.
#include "kernel/init/loader.h"

#include <cairn/kernel.h>

#include "boot/multiboot1.h"
#include "boot/multiboot2.h"
#include "kernel/core/panic.h"
#include "kernel/core/run.h"
#include "lib/format.h"
#include "mm/vm/kmap.h"

#define OPTION_TEXT_SIZE 80

const char *loader_read_information(struct boot_info *boot, uint32_t magic, uint32_t address)
{
    if (magic == MULTIBOOT1_LOADER_MAGIC)
        return multiboot1_parse(boot, kmap_read, address);
    if (magic == MULTIBOOT2_LOADER_MAGIC)
        return multiboot2_parse(boot, kmap_read, address);
    panic("not started by a Multiboot loader: its magic number is %#x", magic);
}

struct command_line loader_apply_command_line(struct boot_info *boot)
{
    static char default_script[] = "selftest";
    struct command_line line = command_line_parse(boot->command_line);

    run_set_exit_port(line.exit_port);
    if (line.bad_option) {
        char text[OPTION_TEXT_SIZE];
        kprintf("boot: ignoring \"%s\"; the command line is [exit-port=PORT] [usb=on|off] -- "
                "COMMANDS\n",
                format_escape(text, sizeof(text), line.bad_option));
    }
    if (!line.script)
        line.script = default_script;
    return line;
}
