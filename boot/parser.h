// What the two Multiboot parsers share. A `const char *` result is an error message, or null.
#ifndef BOOT_PARSER_H
#define BOOT_PARSER_H

#include "boot/boot_info.h"

#define PARSER_QUOTED(text)   #text
#define PARSER_AS_TEXT(macro) PARSER_QUOTED(macro)

#define PARSER_OUT_OF_REACH "the boot loader's information is out of reach"
#define PARSER_DAMAGED_MAP  "the boot loader's memory map is damaged"
#define PARSER_DAMAGED_LIST "the boot loader's module list is damaged"
#define PARSER_NO_MAP       "the boot loader gave no memory map"
#define PARSER_LONG_LINE                                                                           \
    "the command line does not end within " PARSER_AS_TEXT(BOOT_COMMAND_LINE_SIZE) " bytes"

struct __attribute__((packed)) parser_range {
    uint64_t base;
    uint64_t length;
    uint32_t type;
};

// Copies the string at `address` into `text`, which has room for `size` bytes, at least 1.
// Returns false if `text` holds only the start of it.
bool parser_read_string(boot_reader *read, uint64_t address, char *text, size_t size);

const char *parser_add_range(struct boot_info *info, const struct parser_range *range);

// Fills an empty map from the KiB of RAM that start at 0 and at 1 MiB.
void parser_add_memory_sizes(struct boot_info *info, uint32_t lower, uint32_t upper);

// `end` is one past the module's last byte.
const char *parser_add_module(struct boot_info *info, uint32_t start, uint32_t end,
                              const char name[BOOT_MODULE_NAME_SIZE]);

// Reads the `size` bytes at `address` that describe the screen. If they are too few or unreadable,
// the kind stays BOOT_FRAMEBUFFER_UNKNOWN. That is no error: the kernel can do without a screen.
void parser_read_framebuffer(struct boot_info *info, boot_reader *read, uint64_t address,
                             size_t size);

#endif
