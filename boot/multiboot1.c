// Turns the Multiboot 1 information structure into the loader-neutral boot information.
#include "boot/multiboot1.h"

#include "boot/parser.h"
#include "lib/string.h"

#define HAS_MEMORY_SIZES (1U << 0)
#define HAS_COMMAND_LINE (1U << 2)
#define HAS_MODULES      (1U << 3)
#define HAS_MEMORY_MAP   (1U << 6)
#define HAS_FRAMEBUFFER  (1U << 12)

// The structure includes these bytes only if HAS_FRAMEBUFFER is set.
#define FRAMEBUFFER_OFFSET 88
#define FRAMEBUFFER_SIZE   30

struct information {
    uint32_t flags;
    uint32_t mem_lower; // KiB from 0
    uint32_t mem_upper; // KiB from 1 MiB to the first hole
    uint32_t boot_device;
    uint32_t cmdline;
    uint32_t mods_count;
    uint32_t mods_addr;
    uint32_t symbols[4];
    uint32_t mmap_length;
    uint32_t mmap_addr;
};

struct __attribute__((packed)) map_entry {
    uint32_t size; // of the rest of the entry, which may have more fields than these
    struct parser_range range;
};

struct module_entry {
    uint32_t start;
    uint32_t end; // one past the last byte
    uint32_t string;
    uint32_t reserved;
};

// Address 0 means no string. `text` is then left as it is, so the caller must start it empty.
static bool read_string(boot_reader *read, uint64_t address, char *text, size_t size)
{
    return address == 0 || parser_read_string(read, address, text, size);
}

static const char *read_map(struct boot_info *info, boot_reader *read,
                            const struct information *mbi)
{
    struct map_entry entry;
    for (uint64_t offset = 0; offset + sizeof(entry) <= mbi->mmap_length;
         offset += (uint64_t)entry.size + sizeof(entry.size)) {
        if (!read(&entry, mbi->mmap_addr + offset, sizeof(entry)) ||
            entry.size < sizeof(entry) - sizeof(entry.size))
            return PARSER_DAMAGED_MAP;
        const char *problem = parser_add_range(info, &entry.range);
        if (problem)
            return problem;
    }
    return NULL;
}

static const char *read_memory(struct boot_info *info, boot_reader *read,
                               const struct information *mbi)
{
    if (mbi->flags & HAS_MEMORY_MAP) {
        const char *problem = read_map(info, read, mbi);
        if (problem || info->range_count > 0)
            return problem;
    }
    if (!(mbi->flags & HAS_MEMORY_SIZES))
        return PARSER_NO_MAP;
    parser_add_memory_sizes(info, mbi->mem_lower, mbi->mem_upper);
    return NULL;
}

static const char *read_modules(struct boot_info *info, boot_reader *read,
                                const struct information *mbi)
{
    if (!(mbi->flags & HAS_MODULES))
        return NULL;
    const char *problem = NULL;
    for (uint64_t i = 0; i < mbi->mods_count && !problem; i++) {
        struct module_entry entry;
        if (!read(&entry, mbi->mods_addr + i * sizeof(entry), sizeof(entry)))
            return PARSER_DAMAGED_LIST;
        char name[BOOT_MODULE_NAME_SIZE] = "";
        read_string(read, entry.string, name, sizeof(name));
        problem = parser_add_module(info, entry.start, entry.end, name);
    }
    return problem;
}

const char *multiboot1_parse(struct boot_info *info, boot_reader *read, uint32_t address)
{
    memset(info, 0, sizeof(*info));

    struct information mbi;
    if (!read(&mbi, address, sizeof(mbi)))
        return PARSER_OUT_OF_REACH;
    if (mbi.flags & HAS_FRAMEBUFFER)
        parser_read_framebuffer(info, read, (uint64_t)address + FRAMEBUFFER_OFFSET,
                                FRAMEBUFFER_SIZE);
    if ((mbi.flags & HAS_COMMAND_LINE) &&
        !read_string(read, mbi.cmdline, info->command_line, sizeof(info->command_line)))
        return PARSER_LONG_LINE;
    const char *problem = read_memory(info, read, &mbi);
    return problem ? problem : read_modules(info, read, &mbi);
}
