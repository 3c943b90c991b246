// What the boot loader told the kernel, copied out of the loader's memory into a form that is the
// same for Multiboot 1 and 2.
#ifndef BOOT_BOOT_INFO_H
#define BOOT_BOOT_INFO_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BOOT_MAX_RANGES        1024
#define BOOT_MAX_MODULES       32
#define BOOT_MODULE_NAME_SIZE  128
#define BOOT_COMMAND_LINE_SIZE 4096
#define BOOT_ACPI_ROOT_SIZE    36 // the RSDP of ACPI 2.0 and later; that of 1.0 has 20 bytes

#define BOOT_RANGE_USABLE 1 // types are numbered as in the BIOS call E820

// An entry of the firmware's memory map, as it came: unsorted, and perhaps empty or overlapping.
struct boot_range {
    uint64_t base;
    uint64_t length;
    uint32_t type;
};

// A file that the loader put in memory. mm/vm/modules.h makes it readable.
struct boot_module {
    uint64_t base; // physical
    size_t size;
    char name[BOOT_MODULE_NAME_SIZE]; // the loader's string, cut to fit; it may be empty
};

enum boot_framebuffer_kind {
    BOOT_FRAMEBUFFER_UNKNOWN, // the loader did not say; under a BIOS there may be VGA text
    BOOT_FRAMEBUFFER_TEXT,    // VGA text: width and height count characters
    BOOT_FRAMEBUFFER_RGB,
    BOOT_FRAMEBUFFER_OTHER, // such as pixels that index a palette
};

// The bits of a pixel that hold one colour.
struct boot_colour_field {
    uint8_t position; // of the lowest bit
    uint8_t size;
};

// The screen as the loader describes it. Whoever draws on it must check that the numbers agree.
struct boot_framebuffer {
    enum boot_framebuffer_kind kind;
    uint64_t base;  // physical
    uint32_t pitch; // bytes from one line to the next
    uint32_t width;
    uint32_t height;
    uint8_t bits_per_pixel;
    struct boot_colour_field red, green, blue; // for BOOT_FRAMEBUFFER_RGB
};

struct boot_info {
    char command_line[BOOT_COMMAND_LINE_SIZE];
    size_t range_count;
    struct boot_range ranges[BOOT_MAX_RANGES];
    size_t module_count;
    struct boot_module modules[BOOT_MAX_MODULES];
    struct boot_framebuffer framebuffer;
    bool uefi;             // if so there is no VGA text, and no BIOS area to search
    size_t acpi_root_size; // 0 if the loader gave none
    uint8_t acpi_root[BOOT_ACPI_ROOT_SIZE]; // a copy of the RSDP, unchecked, padded with zeros
};

// Copies physical memory for a parser. Returns false if some of it cannot be mapped.
typedef bool boot_reader(void *to, uint64_t from, size_t size);

#endif
