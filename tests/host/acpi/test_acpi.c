// The ACPI parser, over a fake first MiB of memory that each test fills with tables.
#include "drivers/platform/acpi/acpi.h"
#include "lib/bits.h"
#include "lib/string.h"
#include "tests/harness/test.h"

enum place {
    RSDT = 0x1000,
    XSDT = 0x2000,
    FADT = 0x3000,
    MADT = 0x4000,
    DSDT = 0x6000,
    SSDT = 0x7000,
    EBDA = 0x9FC00,
    ROOT = 0xE03F0, // the RSDP, which straddles two of the search's 1 KiB reads
};

#define HEADER                36U
#define ROOT_SIZE             36U
#define OUT_OF_RAM            0x7000000000U
#define FADT_FLAGS            (FADT + 112)
#define SET_CODE(table, text) set_code(table, text, sizeof(text) - 1)

static uint8_t ram[MIB];
static struct acpi_info info;

static bool read_ram(void *to, uint64_t from, size_t size)
{
    if (from > sizeof(ram) || size > sizeof(ram) - from)
        return false;
    memcpy(to, ram + from, size);
    return true;
}

static void put(size_t at, size_t size, uint64_t value)
{
    memcpy(ram + at, &value, size);
}

static uint32_t length_of(enum place table)
{
    uint32_t length;
    memcpy(&length, ram + table + 4, sizeof(length));
    return length;
}

static void balance(size_t start, size_t size, size_t checksum)
{
    uint8_t sum = 0;
    for (size_t i = 0; i < size && start + i < sizeof(ram); i++)
        sum += ram[start + i];
    ram[start + checksum] -= sum;
}

static void seal(void)
{
    static const enum place tables[] = {SSDT, DSDT, MADT, FADT, XSDT, RSDT};
    for (size_t i = 0; i < ARRAY_SIZE(tables); i++)
        balance(tables[i], min_size(length_of(tables[i]), 8 * KIB), 9);
    balance(ROOT, 20, 8);
    balance(ROOT, ROOT_SIZE, 32);
}

static void start_table(enum place table, const char *signature, uint32_t length)
{
    memcpy(ram + table, signature, 4);
    put(table + 4, 4, length);
}

static void append(enum place table, size_t size, uint64_t value)
{
    put(table + length_of(table), size, value);
    put(table + 4, 4, length_of(table) + size);
}

static void set_code(enum place table, const char *code, size_t size)
{
    put(table + 4, 4, HEADER);
    for (size_t i = 0; i < size; i++)
        append(table, 1, (uint8_t)code[i]);
}

static void put_generic(size_t offset, uint8_t space, uint64_t address)
{
    put(FADT + offset, 1, space);
    put(FADT + offset + 4, 8, address);
}

static void add_apic(uint8_t id, uint32_t flags)
{
    append(MADT, 4, (uint32_t)id << 24 | 0x0800);
    append(MADT, 4, flags);
}

static void add_x2apic(uint32_t id, uint32_t flags)
{
    append(MADT, 4, 0x1009);
    append(MADT, 4, id);
    append(MADT, 8, flags);
}

static void build_machine(void)
{
    memset(ram, 0, sizeof(ram));
    memcpy(ram + ROOT, "RSD PTR ", sizeof("RSD PTR "));
    put(ROOT + 15, 1, 2);
    put(ROOT + 16, 4, RSDT);
    put(ROOT + 20, 4, ROOT_SIZE);
    put(ROOT + 24, 8, XSDT);

    // Only the XSDT lists the MADT, so the CPU count shows which list was used.
    start_table(RSDT, "RSDT", HEADER);
    append(RSDT, 4, FADT);
    start_table(XSDT, "XSDT", HEADER);
    const uint64_t entries[] = {0, OUT_OF_RAM, UINT64_MAX, SSDT, MADT, FADT};
    for (size_t i = 0; i < ARRAY_SIZE(entries); i++)
        append(XSDT, 8, entries[i]);

    start_table(FADT, "FACP", 276);
    put(FADT + 40, 4, DSDT);
    put(FADT + 48, 4, 0xB2);
    put(FADT + 52, 1, 0xF1);
    put(FADT + 64, 4, 0x604);
    put(FADT + 76, 4, 0x608);
    put(FADT + 91, 1, 4);
    start_table(MADT, "APIC", 44);
    put(MADT + 36, 4, 0xFEE00000);
    add_apic(0, 1);
    start_table(DSDT, "DSDT", HEADER);
    SET_CODE(DSDT, "\x08_S5_\x12\x06\x02\x0A\x05\x0A\x06");
    start_table(SSDT, "SSDT", HEADER);
}

static bool parse(void)
{
    return acpi_parse(&info, read_ram, NULL, 0);
}

static void seal_and_parse(void)
{
    seal();
    EXPECT(parse());
}

// The two sleep types as the digits of a number, or -1.
static int soft_off(void)
{
    seal_and_parse();
    return info.has_soft_off ? info.soft_off[0] * 10 + info.soft_off[1] : -1;
}

TEST(a_plain_machine_is_read_in_full)
{
    build_machine();
    EXPECT_EQ(soft_off(), 56);
    EXPECT(info.pm1_control[0].space == ACPI_PORT && info.pm1_control[0].address == 0x604);
    EXPECT(info.pm1_control[1].address == 0 && info.reset.address == 0);
    EXPECT(info.smi_port == 0xB2 && info.enable_value == 0xF1);
    EXPECT(info.timer_port == 0x608 && !info.timer_has_32_bits);
    EXPECT(info.apic_address == 0xFEE00000 && info.cpu_count == 1);
    EXPECT_TEXT(info.damaged, "");
}

TEST(the_root_pointer_comes_from_the_loader_or_the_ebda)
{
    build_machine();
    seal();
    uint8_t root[ROOT_SIZE];
    memcpy(root, ram + ROOT, sizeof(root));
    ram[ROOT + 8]++;
    EXPECT(!parse());
    EXPECT(acpi_parse(&info, read_ram, root, sizeof(root)) && info.cpu_count == 1);
    EXPECT(acpi_parse(&info, read_ram, root, 20) && info.has_soft_off && info.cpu_count == 0);
    EXPECT(!acpi_parse(&info, read_ram, root, 19));

    put(0x40E, 2, EBDA / 16);
    memcpy(ram + EBDA + 0x30, root, sizeof(root));
    EXPECT(parse() && info.cpu_count == 1);
}

TEST(the_rsdt_stands_in_for_an_unusable_xsdt)
{
    build_machine();
    seal();
    ram[ROOT + 32]++;
    EXPECT(parse() && info.has_soft_off && info.cpu_count == 0);

    put(ROOT + 24, 8, OUT_OF_RAM);
    EXPECT_EQ(soft_off(), 56);
    EXPECT_TEXT(info.damaged, "XSDT");
}

TEST(a_table_with_a_wrong_checksum_or_length_is_named_and_ignored)
{
    build_machine();
    seal();
    ram[FADT + 200]++;
    EXPECT(parse() && info.timer_port == 0 && info.cpu_count == 1);
    EXPECT_TEXT(info.damaged, "FACP");

    const uint32_t lengths[] = {0, HEADER - 1, MIB, UINT32_MAX};
    for (size_t i = 0; i < ARRAY_SIZE(lengths); i++) {
        build_machine();
        put(DSDT + 4, 4, lengths[i]);
        EXPECT_EQ(soft_off(), -1);
        EXPECT_TEXT(info.damaged, "DSDT");
    }
}

TEST(extended_fields_win_where_the_fadt_is_long_enough_for_them)
{
    build_machine();
    put(FADT_FLAGS, 4, 1 << 8 | 1 << 10);
    put_generic(116, ACPI_PCI, 0x1F00000044);
    put(FADT + 128, 1, 6);
    put_generic(172, ACPI_MEMORY, 0x100000004);
    put_generic(208, ACPI_PORT, 0x1808);
    seal_and_parse();
    EXPECT(info.pm1_control[0].space == ACPI_MEMORY && info.pm1_control[0].address == 0x100000004);
    EXPECT(info.timer_port == 0x1808 && info.timer_has_32_bits);
    EXPECT(info.reset.space == ACPI_PCI && info.reset.address == 0x1F00000044);
    EXPECT_EQ(info.reset_value, 6);

    put(FADT + 4, 4, 116);
    seal_and_parse();
    EXPECT(info.pm1_control[0].address == 0x604 && info.timer_port == 0x608);
    EXPECT_EQ(info.reset.address, 0);
}

TEST(unusable_extended_fields_give_way_to_the_old_ones)
{
    build_machine();
    put(FADT + 140, 8, OUT_OF_RAM);
    put_generic(172, 0x7F, 0x1804);
    put_generic(208, ACPI_PORT, 0x11808);
    EXPECT_EQ(soft_off(), 56);
    EXPECT(info.pm1_control[0].address == 0x604 && info.timer_port == 0x608);
}

TEST(a_hardware_reduced_machine_has_only_its_sleep_register)
{
    build_machine();
    put(FADT_FLAGS, 4, 1 << 20);
    put_generic(244, ACPI_MEMORY, 0xFEA00200);
    seal_and_parse();
    EXPECT_EQ(info.sleep_control.address, 0xFEA00200);
    EXPECT(info.pm1_control[0].address == 0 && info.timer_port == 0 && info.smi_port == 0);
}

TEST(soft_off_is_found_in_each_encoding)
{
    build_machine();
    SET_CODE(DSDT, "\x08\\_S5_\x12\x06\x04\x01\x00\x00\x00");
    EXPECT_EQ(soft_off(), 10);
    SET_CODE(DSDT, "\x08_S5_\x12\x4B\x00\x02\x0B\x07\x00\x0C\x03\x00\x00\x00");
    EXPECT_EQ(soft_off(), 73);
    SET_CODE(DSDT, "\x08_S5_\x12\x05\x01\x0B\x02\x04");
    EXPECT_EQ(soft_off(), 24);
}

TEST(a_mention_or_a_cut_package_is_not_soft_off_and_an_ssdt_may_have_it)
{
    build_machine();
    SET_CODE(DSDT, "\x70_S5_\x12\x04\x02\x01\x01"
                   "\x08_S5_\x12\x06\x02\x0A\x05\x0A");
    EXPECT_EQ(soft_off(), -1);
    SET_CODE(SSDT, "\x08_S5_\x12\x05\x02\x0A\x07\x00");
    EXPECT_EQ(soft_off(), 70);
}

TEST(soft_off_is_found_at_any_offset)
{
    static const char name[] = "\x08_S5_\x12\x04\x02\x01\x01";
    build_machine();
    for (size_t padding = 0; padding < 1100; padding++) {
        char code[1200] = {0};
        memcpy(code + padding, name, sizeof(name));
        set_code(DSDT, code, padding + sizeof(name) - 1);
        EXPECT_EQ(soft_off(), 11);
    }
}

TEST(the_madt_gives_each_enabled_cpu_once)
{
    build_machine();
    add_apic(1, 0);
    add_apic(2, 2); // online capable, but not enabled
    add_apic(0xFF, 1);
    add_apic(6, 1);
    add_x2apic(6, 1);
    add_x2apic(0x1234, 1);
    append(MADT, 4, 0x0C05);
    append(MADT, 8, 0x1FEE00000);
    append(MADT, 2, 0); // an entry of length 0 ends the list
    add_apic(9, 1);
    seal_and_parse();
    EXPECT_EQ(info.cpu_count, 3);
    EXPECT(info.apic_ids[0] == 0 && info.apic_ids[1] == 6 && info.apic_ids[2] == 0x1234);
    EXPECT_EQ(info.apic_address, 0x1FEE00000);
}

// The first CPU's UID is 0. Flags of 0xF mean active low and level-triggered.
static bool nmi_is_active_low(bool x2apic, uint32_t uid, uint16_t flags, uint8_t pin)
{
    build_machine();
    append(MADT, 8, 0x101010800); // a second CPU, with UID 1
    if (x2apic) {
        append(MADT, 4, (uint32_t)flags << 16 | 0x0C0A);
        append(MADT, 8, (uint64_t)pin << 32 | uid);
    } else {
        append(MADT, 3, uid << 16 | 0x0604);
        append(MADT, 3, (uint32_t)pin << 16 | flags);
    }
    seal_and_parse();
    return info.nmi_is_active_low;
}

TEST(the_madt_gives_the_polarity_of_the_boot_cpus_nmi_pin)
{
    EXPECT(nmi_is_active_low(false, 0, 0xF, 1) && nmi_is_active_low(false, 0xFF, 0x7, 1));
    EXPECT(nmi_is_active_low(true, 0, 0xF, 1) && nmi_is_active_low(true, UINT32_MAX, 0x7, 1));
    EXPECT(!nmi_is_active_low(false, 0xFF, 0, 1) && !nmi_is_active_low(false, 0xFF, 0x5, 1));
    EXPECT(!nmi_is_active_low(false, 1, 0xF, 1) && !nmi_is_active_low(true, 0xFF, 0xF, 1));
    EXPECT(!nmi_is_active_low(false, 0, 0xF, 0x41));
}

TEST(cpus_past_the_limit_are_left_out)
{
    build_machine();
    for (uint32_t id = 1; id < ACPI_MAX_CPUS + 10; id++)
        add_x2apic(id, 1);
    seal_and_parse();
    EXPECT_EQ(info.cpu_count, ACPI_MAX_CPUS);
    EXPECT_TEXT(info.damaged, "");
}

TEST(random_damage_under_right_checksums_gives_only_sane_answers)
{
    static const struct {
        enum place start;
        uint32_t size;
    } targets[] = {{ROOT, ROOT_SIZE}, {RSDT, 40}, {XSDT, 84}, {FADT, 276}, {MADT, 68}, {DSDT, 49}};
    unsigned intact = 0;
    enum {
        ROUNDS = 3000
    };
    test_seed(1);
    for (unsigned round = 0; round < ROUNDS; round++) {
        build_machine();
        add_x2apic(300, 1);
        for (uint32_t changes = 1 + test_random(24); changes > 0; changes--) {
            size_t i = test_random(ARRAY_SIZE(targets));
            ram[targets[i].start + test_random(targets[i].size)] =
                (uint8_t)test_random(test_random(2) ? 16 : 256);
        }
        seal();
        parse();
        EXPECT(info.cpu_count <= ACPI_MAX_CPUS && info.soft_off[0] < 8 && info.soft_off[1] < 8);
        EXPECT(info.pm1_control[0].space != ACPI_PCI && info.reset.space <= ACPI_PCI);
        EXPECT(info.reset.space != ACPI_PORT || info.reset.address <= UINT16_MAX);
        intact += info.has_soft_off;
    }
    // Some damaged inputs must still parse as far as \_S5 and some not, or the test proves little.
    EXPECT(intact > ROUNDS / 10 && intact < ROUNDS);
}
