// Fills in the boot information from the parts that Multiboot 1 and 2 lay out alike.
#include "boot/parser.h"

#include "lib/bits.h"
#include "lib/string.h"

#define LOWER_MEMORY_MAX_KIB 640
#define UPPER_MEMORY_BASE    MIB

#define FRAMEBUFFER_RGB  1
#define FRAMEBUFFER_TEXT 2

struct __attribute__((packed)) framebuffer {
    uint64_t base;
    uint32_t pitch;
    uint32_t width;
    uint32_t height;
    uint8_t bits_per_pixel;
    uint8_t type;
    uint16_t padding; // GRUB and the specifications' C headers have it; their tables do not
    struct boot_colour_field red, green, blue; // only for FRAMEBUFFER_RGB
};

bool parser_read_string(boot_reader *read, uint64_t address, char *text, size_t size)
{
    size_t length = 0;
    for (; length < size && read(&text[length], address + length, 1); length++) {
        if (text[length] == '\0')
            return true;
    }
    text[min_size(length, size - 1)] = '\0';
    return false;
}

const char *parser_add_range(struct boot_info *info, const struct parser_range *range)
{
    if (info->range_count == BOOT_MAX_RANGES)
        return "the memory map has more than " PARSER_AS_TEXT(BOOT_MAX_RANGES) " entries";
    info->ranges[info->range_count++] =
        (struct boot_range){range->base, range->length, range->type};
    return NULL;
}

void parser_add_memory_sizes(struct boot_info *info, uint32_t lower, uint32_t upper)
{
    info->ranges[0] =
        (struct boot_range){0, min_size(lower, LOWER_MEMORY_MAX_KIB) * KIB, BOOT_RANGE_USABLE};
    info->ranges[1] =
        (struct boot_range){UPPER_MEMORY_BASE, (uint64_t)upper * KIB, BOOT_RANGE_USABLE};
    info->range_count = 2;
}

const char *parser_add_module(struct boot_info *info, uint32_t start, uint32_t end,
                              const char name[BOOT_MODULE_NAME_SIZE])
{
    if (end < start)
        return PARSER_DAMAGED_LIST;
    if (info->module_count == BOOT_MAX_MODULES)
        return "there are more than " PARSER_AS_TEXT(BOOT_MAX_MODULES) " boot modules";
    struct boot_module *module = &info->modules[info->module_count++];
    module->base = start;
    module->size = end - start;
    memcpy(module->name, name, sizeof(module->name));
    return NULL;
}

static enum boot_framebuffer_kind framebuffer_kind(uint8_t type)
{
    if (type == FRAMEBUFFER_RGB)
        return BOOT_FRAMEBUFFER_RGB;
    return type == FRAMEBUFFER_TEXT ? BOOT_FRAMEBUFFER_TEXT : BOOT_FRAMEBUFFER_OTHER;
}

void parser_read_framebuffer(struct boot_info *info, boot_reader *read, uint64_t address,
                             size_t size)
{
    struct framebuffer given = {0};
    if (!read(&given, address, min_size(size, sizeof(given))))
        return;
    if (size <
        (given.type == FRAMEBUFFER_RGB ? sizeof(given) : offsetof(struct framebuffer, padding)))
        return;
    info->framebuffer = (struct boot_framebuffer){
        .kind = framebuffer_kind(given.type),
        .base = given.base,
        .pitch = given.pitch,
        .width = given.width,
        .height = given.height,
        .bits_per_pixel = given.bits_per_pixel,
        .red = given.red,
        .green = given.green,
        .blue = given.blue,
    };
}
