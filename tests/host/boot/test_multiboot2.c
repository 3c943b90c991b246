// The Multiboot 2 parser, over a piece of pretend physical memory just below 4 GiB.
#include "boot/multiboot2.h"
#include "lib/string.h"
#include "tests/harness/test.h"
#include "tests/host/boot/loader.h"

#define LIST_SIZE    0 // the index of the word that holds the list's size
#define DAMAGED_TAGS "the boot loader's list of tags is damaged"

enum tag {
    END,
    LINE,
    LOADER_NAME,
    MODULE,
    SIZES,
    MAP = 6,
    SCREEN = 8,
    UEFI32 = 11,
    UEFI64,
    ACPI_OLD = 14,
    ACPI_NEW,
};

// Padding and unused memory are not zero, so a read of either shows.
static void start_list(void)
{
    memset(ram, 'x', sizeof(ram));
    ram[LIST_SIZE] = 8;
}

// Returns the tag's words: its type, its size, then the contents, which stay `x` if null.
static uint32_t *add_tag(enum tag type, const void *contents, uint32_t size)
{
    uint32_t *tag = &ram[ram[LIST_SIZE] / 4];
    tag[0] = type;
    tag[1] = 8 + size;
    if (contents)
        memcpy(&tag[2], contents, size);
    ram[LIST_SIZE] += (8 + size + 7) / 8 * 8;
    return tag;
}

static void add_sizes(void)
{
    add_tag(SIZES, (uint32_t[]){639, 5 << 20}, 8);
}

// Entry N is the 8 GiB from N * 16 GiB on, and has type N + 1.
static uint32_t *add_map(uint32_t entry_size, uint32_t count)
{
    uint32_t *tag = add_tag(MAP, NULL, 8 + entry_size * count);
    tag[2] = entry_size;
    for (uint32_t i = 0; i < count; i++)
        memcpy(&tag[4 + i * entry_size / 4], (uint32_t[]){0, 4 * i, 0, 2, i + 1}, 20);
    return tag;
}

static void add_module(uint32_t start, uint32_t end, uint32_t name_size)
{
    memcpy(add_tag(MODULE, NULL, 8 + name_size) + 2, (uint32_t[]){start, end}, 8);
}

static void add_screen(uint8_t type, uint32_t size)
{
    uint32_t words[SCREEN_WORDS];
    describe_screen(words, type);
    add_tag(SCREEN, words, size);
}

static const char *parse_as_it_is(void)
{
    return multiboot2_parse(&info, read_ram, RAM_BASE);
}

static const char *parse(void)
{
    add_tag(END, NULL, 0);
    return parse_as_it_is();
}

TEST(tags_are_8_aligned_and_unknown_ones_are_skipped)
{
    start_list();
    add_tag(LOADER_NAME, "GRUB", 5);
    add_tag(LINE, "-- memtest", 11);
    add_tag(999, NULL, 1);
    add_sizes();
    EXPECT_PTR(parse(), NULL);
    EXPECT_TEXT(info.command_line, "-- memtest");
    EXPECT_EQ(info.ranges[1].length, 5ULL << 30);
    EXPECT(!info.uefi && info.acpi_root_size == 0);
    EXPECT_EQ(info.framebuffer.kind, BOOT_FRAMEBUFFER_UNKNOWN);
}

TEST(map_entries_are_entry_size_apart_and_outrank_the_memory_sizes)
{
    for (uint32_t entry_size = 24; entry_size <= 40; entry_size += 8) {
        start_list();
        add_sizes();
        add_map(entry_size, 3);
        add_sizes();
        EXPECT_PTR(parse(), NULL);
        EXPECT_EQ(info.range_count, 3);
        EXPECT_EQ(info.ranges[2].base, 32ULL << 30);
        EXPECT_EQ(info.ranges[2].length, 8ULL << 30);
        EXPECT_EQ(info.ranges[2].type, 3);
    }
}

TEST(a_module_name_ends_with_its_tag_or_its_room)
{
    start_list();
    add_module(0xF0000000, 0xF0000123, 500);
    add_module(0x1000, 0x1000, 4);
    add_module(0x2000, 0x3000, 0);
    add_sizes();
    EXPECT_PTR(parse(), NULL);
    EXPECT_EQ(info.module_count, 3);
    EXPECT_EQ(info.modules[0].base, 0xF0000000);
    EXPECT_EQ(info.modules[0].size, 0x123);
    EXPECT_EQ(strlen(info.modules[0].name), BOOT_MODULE_NAME_SIZE - 1);
    EXPECT_TEXT(info.modules[1].name, "xxx");
    EXPECT_TEXT(info.modules[2].name, "");
}

static enum boot_framebuffer_kind kind_of_screen(uint8_t type, uint32_t size)
{
    start_list();
    add_screen(type, size);
    add_sizes();
    EXPECT_PTR(parse(), NULL);
    return info.framebuffer.kind;
}

TEST(a_framebuffer_tag_counts_only_if_it_is_whole)
{
    EXPECT_EQ(kind_of_screen(0, 30), BOOT_FRAMEBUFFER_OTHER);
    EXPECT_EQ(kind_of_screen(2, 24), BOOT_FRAMEBUFFER_TEXT);
    EXPECT_EQ(kind_of_screen(1, 29), BOOT_FRAMEBUFFER_UNKNOWN);
    EXPECT_EQ(kind_of_screen(1, 30), BOOT_FRAMEBUFFER_RGB);
    expect_rgb_screen();
}

TEST(the_newer_acpi_root_wins_in_either_order)
{
    start_list();
    add_sizes();
    add_tag(ACPI_OLD, "RSD PTR of revision0", 20);
    EXPECT_PTR(parse(), NULL);
    EXPECT_EQ(info.acpi_root_size, 20);
    EXPECT_TEXT((char *)info.acpi_root, "RSD PTR of revision0");

    for (unsigned new_at = 0; new_at < 2; new_at++) {
        start_list();
        add_sizes();
        for (unsigned i = 0; i < 2; i++) {
            if (i == new_at)
                add_tag(ACPI_NEW, NULL, 100);
            else
                add_tag(ACPI_OLD, "RSD PTR of revision0", 20);
        }
        EXPECT_PTR(parse(), NULL);
        EXPECT_EQ(info.acpi_root_size, 36);
        EXPECT(info.acpi_root[0] == 'x' && info.acpi_root[35] == 'x');
    }
}

TEST(either_system_table_means_uefi)
{
    for (enum tag table = UEFI32; table <= UEFI64; table++) {
        start_list();
        add_sizes();
        add_tag(table, NULL, 8);
        EXPECT_PTR(parse(), NULL);
        EXPECT(info.uefi);
    }
}

TEST(tags_past_a_limit_are_refused_but_the_screen_is_still_found)
{
    start_list();
    add_tag(LINE, NULL, BOOT_COMMAND_LINE_SIZE + 1);
    add_screen(1, 30);
    EXPECT_TEXT(parse(), "the command line does not end within 4096 bytes");
    expect_rgb_screen();

    start_list();
    for (unsigned i = 0; i <= BOOT_MAX_MODULES; i++)
        add_module(0x1000, 0x2000, 1);
    EXPECT_TEXT(parse(), "there are more than 32 boot modules");

    start_list();
    add_map(24, BOOT_MAX_RANGES + 1);
    EXPECT_TEXT(parse(), "the memory map has more than 1024 entries");
}

TEST(a_damaged_list_is_refused)
{
    start_list();
    EXPECT_TEXT(parse(), "the boot loader gave no memory map");

    start_list();
    add_sizes();
    EXPECT_TEXT(parse_as_it_is(), DAMAGED_TAGS);

    start_list();
    add_map(24, 1)[1] = 0;
    EXPECT_TEXT(parse(), DAMAGED_TAGS);

    start_list();
    add_map(24, 1)[2] = 0;
    EXPECT_TEXT(parse(), "the boot loader's memory map is damaged");

    start_list();
    add_module(0x2000, 0x1000, 1);
    EXPECT_TEXT(parse(), "the boot loader's module list is damaged");

    EXPECT_TEXT(multiboot2_parse(&info, read_ram, 0),
                "the boot loader's information is out of reach");
}

static const char *parse_damaged(void)
{
    start_list();
    add_tag(LINE, "-- help", 8);
    add_module(0x1000, 0x2000, test_random(40));
    add_sizes();
    add_map(24, test_random(4));
    add_screen(1, 30);
    add_tag(ACPI_NEW, NULL, 36);
    add_tag(END, NULL, 0);
    damage(ram, ram[LIST_SIZE] / 4);

    read_end = 0;
    const char *problem = parse_as_it_is();
    EXPECT(read_end - RAM_BASE <= ram[LIST_SIZE] || read_end - RAM_BASE == 8);
    return problem;
}

TEST(random_damage_never_leads_outside_the_list)
{
    expect_damage_is_survived(parse_damaged);
}
