// The Multiboot 1 parser, over a piece of pretend physical memory just below 4 GiB.
#include "boot/multiboot1.h"
#include "lib/string.h"
#include "tests/harness/test.h"
#include "tests/host/boot/loader.h"

// Indexes of words: the information structure's fields, then places for what they point to.
enum word {
    FLAGS,
    MEM_LOWER,
    MEM_UPPER,
    CMDLINE = 4,
    MODS_COUNT,
    MODS_ADDR,
    MMAP_LENGTH = 11,
    MMAP_ADDR,
    FRAMEBUFFER = 22,
    MODULES = 32,
    TEXT = 256,
    MAP = 2048,
};

enum flag {
    SIZES = 1 << 0,
    LINE = 1 << 2,
    MODS = 1 << 3,
    MMAP = 1 << 6,
    SCREEN = 1 << 12,
};

static uint32_t address_of(enum word word)
{
    return RAM_BASE + 4 * word;
}

static void start_information(uint32_t flags)
{
    memset(ram, 0, sizeof(ram));
    ram[FLAGS] = flags;
    ram[MEM_LOWER] = 639;
    ram[MEM_UPPER] = 5 << 20;
    ram[CMDLINE] = address_of(TEXT);
    ram[MODS_ADDR] = address_of(MODULES);
    ram[MMAP_ADDR] = address_of(MAP);
}

static void add_entry(uint32_t size, uint64_t base, uint64_t length)
{
    uint32_t *entry = &ram[MAP + ram[MMAP_LENGTH] / 4];
    entry[0] = size;
    memcpy(&entry[1], &base, sizeof(base));
    memcpy(&entry[3], &length, sizeof(length));
    entry[5] = BOOT_RANGE_USABLE;
    ram[MMAP_LENGTH] += size + 4;
}

static const char *parse(void)
{
    return multiboot1_parse(&info, read_ram, RAM_BASE);
}

TEST(map_entries_are_their_size_plus_4_apart_and_64_bits_wide)
{
    start_information(MMAP | SIZES);
    add_entry(28, 0, 0x9FC00);
    add_entry(20, 0x100000000, 0x200000000);
    EXPECT_PTR(parse(), NULL);
    EXPECT_EQ(info.range_count, 2);
    EXPECT_EQ(info.ranges[1].base, 0x100000000);
    EXPECT_EQ(info.ranges[1].length, 0x200000000);
}

TEST(memory_sizes_stand_in_for_a_missing_or_empty_map)
{
    for (uint32_t map = 0; map <= MMAP; map += MMAP) {
        start_information(SIZES | map);
        EXPECT_PTR(parse(), NULL);
        EXPECT_EQ(info.ranges[0].length, 639 * 1024);
        EXPECT_EQ(info.ranges[1].base, 0x100000);
        EXPECT_EQ(info.ranges[1].length, 5ULL << 30);
    }
}

TEST(with_no_memory_information_the_command_line_is_still_read)
{
    start_information(LINE);
    memcpy(&ram[TEXT], "-- help", 8);
    EXPECT_TEXT(parse(), "the boot loader gave no memory map");
    EXPECT_TEXT(info.command_line, "-- help");
}

TEST(a_module_keeps_its_place_and_the_start_of_a_long_name)
{
    start_information(SIZES | MODS);
    ram[MODS_COUNT] = 1;
    memcpy(&ram[MODULES], (uint32_t[]){0x40000000, 0x40000123, address_of(TEXT)}, 12);
    memset(&ram[TEXT], 'x', 500);
    EXPECT_PTR(parse(), NULL);
    EXPECT_EQ(info.modules[0].base, 0x40000000);
    EXPECT_EQ(info.modules[0].size, 0x123);
    EXPECT_EQ(strlen(info.modules[0].name), BOOT_MODULE_NAME_SIZE - 1);
}

TEST(input_past_a_limit_is_refused)
{
    start_information(SIZES | LINE);
    memset(&ram[TEXT], 'x', BOOT_COMMAND_LINE_SIZE);
    EXPECT_TEXT(parse(), "the command line does not end within 4096 bytes");

    start_information(SIZES | MODS);
    ram[MODS_COUNT] = BOOT_MAX_MODULES + 1;
    EXPECT_TEXT(parse(), "there are more than 32 boot modules");

    start_information(MMAP);
    for (unsigned i = 0; i <= BOOT_MAX_RANGES; i++)
        add_entry(20, 0, 4096);
    EXPECT_TEXT(parse(), "the memory map has more than 1024 entries");
}

TEST(a_damaged_map_is_refused)
{
    start_information(MMAP | SIZES);
    add_entry(20, 0, 4096);
    ram[MAP] = 0;
    EXPECT_TEXT(parse(), "the boot loader's memory map is damaged");
}

TEST(the_framebuffer_counts_only_with_its_flag)
{
    start_information(SIZES | SCREEN);
    describe_screen(&ram[FRAMEBUFFER], 1);
    EXPECT_PTR(parse(), NULL);
    expect_rgb_screen();

    ram[FLAGS] = SIZES;
    EXPECT_PTR(parse(), NULL);
    EXPECT_EQ(info.framebuffer.kind, BOOT_FRAMEBUFFER_UNKNOWN);
}

static const char *parse_damaged(void)
{
    start_information(SIZES | LINE | MODS | MMAP | SCREEN);
    memset(&ram[TEXT], 'x', test_random(BOOT_COMMAND_LINE_SIZE + 64));
    describe_screen(&ram[FRAMEBUFFER], 1);
    ram[MODS_COUNT] = 2;
    memcpy(&ram[MODULES], (uint32_t[]){0x1000, 0x2000, address_of(TEXT)}, 12);
    for (unsigned i = 0; i < 3; i++)
        add_entry(20 + 4 * test_random(3), 0, 4096);
    damage(ram, MODULES + 8);
    damage(&ram[MAP], 24);
    return parse();
}

TEST(random_damage_to_the_information_is_refused_or_kept_within_limits)
{
    expect_damage_is_survived(parse_damaged);
}
