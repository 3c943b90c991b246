// Turns the Multiboot 2 list of tags into the loader-neutral boot information.
#include "boot/multiboot2.h"

#include "boot/parser.h"
#include "lib/bits.h"
#include "lib/string.h"

#define TAG_ALIGNMENT 8
#define DAMAGED_TAGS  "the boot loader's list of tags is damaged"

// Tag 17, the UEFI memory map, is not here: loaders give the same ranges in TAG_MEMORY_MAP.
enum tag_type {
    TAG_END = 0,
    TAG_COMMAND_LINE = 1,
    TAG_MODULE = 3,
    TAG_MEMORY_SIZES = 4,
    TAG_MEMORY_MAP = 6,
    TAG_FRAMEBUFFER = 8,
    TAG_UEFI32_TABLE = 11,
    TAG_UEFI64_TABLE = 12,
    TAG_ACPI_OLD = 14,
    TAG_ACPI_NEW = 15,
};

struct list_header {
    uint32_t size; // with this header
    uint32_t reserved;
};

struct tag_header {
    uint32_t type;
    uint32_t size; // with this header, but without the padding before the next tag
};

struct memory_sizes {
    uint32_t lower; // KiB from 0
    uint32_t upper; // KiB from 1 MiB to the first hole
};

struct map_header {
    uint32_t entry_size;
    uint32_t entry_version; // later versions only add fields
};

struct module_header {
    uint32_t start;
    uint32_t end;
};

// The bytes of the list, or of one tag, that are still to be read.
struct span {
    boot_reader *read;
    uint64_t address;
    uint32_t size;
};

// The memory sizes, which are used only if no tag turns out to hold a memory map.
struct fallback {
    bool has_sizes;
    struct memory_sizes sizes;
};

static void skip(struct span *span, uint32_t size)
{
    size = (uint32_t)min_size(size, span->size);
    span->address += size;
    span->size -= size;
}

static bool peek(const struct span *span, void *to, size_t size)
{
    return size <= span->size && span->read(to, span->address, size);
}

static bool take(struct span *span, void *to, uint32_t size)
{
    if (!peek(span, to, size))
        return false;
    skip(span, size);
    return true;
}

// An empty tag leaves `text` as it is, so the caller must start it empty.
static bool read_string(const struct span *tag, char *text, size_t size)
{
    return tag->size == 0 ||
           parser_read_string(tag->read, tag->address, text, min_size(size, tag->size));
}

static const char *read_command_line(struct boot_info *info, const struct span *tag)
{
    if (read_string(tag, info->command_line, sizeof(info->command_line)))
        return NULL;
    return tag->size > sizeof(info->command_line) ? PARSER_LONG_LINE : DAMAGED_TAGS;
}

static const char *read_module(struct boot_info *info, struct span *tag)
{
    struct module_header module;
    if (!take(tag, &module, sizeof(module)))
        return PARSER_DAMAGED_LIST;
    char name[BOOT_MODULE_NAME_SIZE] = "";
    read_string(tag, name, sizeof(name));
    return parser_add_module(info, module.start, module.end, name);
}

static const char *read_map(struct boot_info *info, struct span *tag)
{
    struct map_header map;
    if (!take(tag, &map, sizeof(map)) || map.entry_size < sizeof(struct parser_range))
        return PARSER_DAMAGED_MAP;
    const char *problem = NULL;
    for (; tag->size > 0 && !problem; skip(tag, map.entry_size)) {
        struct parser_range range;
        if (!peek(tag, &range, sizeof(range)))
            return PARSER_DAMAGED_MAP;
        problem = parser_add_range(info, &range);
    }
    return problem;
}

// A loader may give both RSDPs. Keep the longer, of ACPI 2.0: only its XSDT reaches above 4 GiB.
static void read_acpi_root(struct boot_info *info, const struct span *tag)
{
    size_t size = min_size(tag->size, sizeof(info->acpi_root));
    if (size > info->acpi_root_size && peek(tag, info->acpi_root, size))
        info->acpi_root_size = size;
}

static const char *read_tag(struct boot_info *info, struct fallback *fallback, uint32_t type,
                            struct span *tag)
{
    switch (type) {
    case TAG_COMMAND_LINE:
        return read_command_line(info, tag);
    case TAG_MODULE:
        return read_module(info, tag);
    case TAG_MEMORY_MAP:
        return read_map(info, tag);
    case TAG_MEMORY_SIZES:
        fallback->has_sizes = peek(tag, &fallback->sizes, sizeof(fallback->sizes));
        return NULL;
    case TAG_FRAMEBUFFER:
        parser_read_framebuffer(info, tag->read, tag->address, tag->size);
        return NULL;
    case TAG_UEFI32_TABLE:
    case TAG_UEFI64_TABLE:
        info->uefi = true;
        return NULL;
    case TAG_ACPI_OLD:
    case TAG_ACPI_NEW:
        read_acpi_root(info, tag);
        return NULL;
    default:
        return NULL;
    }
}

// Moves the next tag out of `list`. Returns false if there is no whole tag.
static bool take_tag(struct span *list, uint32_t *type, struct span *tag)
{
    struct tag_header header;
    if (!peek(list, &header, sizeof(header)) || header.size < sizeof(header) ||
        header.size > list->size)
        return false;
    *type = header.type;
    *tag = (struct span){list->read, list->address, header.size};
    skip(tag, sizeof(header));
    skip(list, header.size);
    skip(list, -header.size % TAG_ALIGNMENT);
    return true;
}

static const char *read_tags(struct boot_info *info, struct fallback *fallback, struct span *list)
{
    const char *first_problem = NULL;
    uint32_t type;
    struct span tag;
    while (take_tag(list, &type, &tag)) {
        if (type == TAG_END)
            return first_problem;
        const char *problem = read_tag(info, fallback, type, &tag);
        if (!first_problem)
            first_problem = problem;
    }
    return first_problem ? first_problem : DAMAGED_TAGS;
}

const char *multiboot2_parse(struct boot_info *info, boot_reader *read, uint32_t address)
{
    memset(info, 0, sizeof(*info));

    struct list_header header;
    if (!read(&header, address, sizeof(header)))
        return PARSER_OUT_OF_REACH;
    struct span list = {read, address, header.size};
    skip(&list, sizeof(header));

    struct fallback fallback = {0};
    const char *problem = read_tags(info, &fallback, &list);
    if (problem || info->range_count > 0)
        return problem;
    if (!fallback.has_sizes)
        return PARSER_NO_MAP;
    parser_add_memory_sizes(info, fallback.sizes.lower, fallback.sizes.upper);
    return NULL;
}
