// The descriptor parsers. Each input lies in a block of its exact size, so ASan sees any overrun.
#include <stdlib.h>

#include "drivers/usb/descriptors.h"
#include "lib/bits.h"
#include "lib/string.h"
#include "tests/harness/test.h"

#define ROUNDS 20000

#define INTERFACE(number, alternate, ...) 9, 4, number, alternate, 1, __VA_ARGS__, 0
#define KEYBOARD(number)                  INTERFACE(number, 0, 3, 1, 1)
#define INPUT(address, size, interval)    7, 5, address, 3, (size) % 256, (size) / 256, interval
#define PARSE(speed, ...)                                                                          \
    parse_parts(speed, (uint8_t[]){__VA_ARGS__}, sizeof((uint8_t[]){__VA_ARGS__}))

static struct usb_configuration found;
static uint8_t built[512];
static size_t built_size;

static void add(const uint8_t *bytes, size_t size)
{
    memcpy(built + built_size, bytes, size);
    built_size += size;
    built[2] = (uint8_t)built_size;
    built[3] = (uint8_t)(built_size >> 8);
}

static void begin(void)
{
    built_size = 0;
    add((uint8_t[]){9, 2, 0, 0, 1, 1, 0, 0x80, 50}, 9);
}

static uint8_t *exact_copy(size_t size)
{
    uint8_t *copy = malloc(size + 1); // the spare byte is first, so that size 0 works
    EXPECT(copy != NULL);
    return memcpy(copy + 1, built, size);
}

static const char *parse(enum usb_speed speed, size_t size)
{
    uint8_t *copy = exact_copy(size);
    const char *problem = usb_parse_configuration(&found, speed, copy, size);
    free(copy - 1);
    return problem;
}

static const char *parse_parts(enum usb_speed speed, const uint8_t *parts, size_t size)
{
    begin();
    add(parts, size);
    return parse(speed, built_size);
}

TEST(only_the_first_interrupt_input_of_a_keyboard_in_its_first_setting_counts)
{
    EXPECT(!PARSE(USB_FULL_SPEED, INTERFACE(0, 1, 3, 1, 1), INPUT(0x85, 8, 1), KEYBOARD(2),
                  INPUT(0x02, 8, 1), INPUT(0x80, 8, 1), INPUT(0x83, 16, 1), INPUT(0x84, 8, 1),
                  KEYBOARD(3), INPUT(0x83, 8, 1)));
    EXPECT(found.function == USB_KEYBOARD_FUNCTION && found.count == 1 && found.interfaces[0] == 2);
    EXPECT(found.inputs[0].number == 3 && found.inputs[0].packet_size == 16);
}

TEST(intervals_and_packet_sizes_are_brought_into_range)
{
    static const struct {
        enum usb_speed speed;
        uint16_t size, wanted_size;
        uint8_t interval, wanted_interval;
    } cases[] = {
        {USB_LOW_SPEED, 64, 8, 10, 6},      {USB_FULL_SPEED, 512, 64, 0, 3},
        {USB_FULL_SPEED, 8, 8, 255, 10},    {USB_HIGH_SPEED, 0x1040, 64, 1, 0},
        {USB_HIGH_SPEED, 2047, 1024, 0, 0}, {USB_SUPER_SPEED, 2, 2, 200, 15},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        EXPECT(!PARSE(cases[i].speed, KEYBOARD(0), 7, 5, 0x81, 3, (uint8_t)cases[i].size,
                      (uint8_t)(cases[i].size >> 8), cases[i].interval));
        EXPECT_EQ(found.inputs[0].packet_size, cases[i].wanted_size);
        EXPECT_EQ(found.inputs[0].interval, cases[i].wanted_interval);
    }
}

TEST(damage_is_named_unless_a_keyboard_came_before_it)
{
    EXPECT_TEXT(PARSE(USB_FULL_SPEED, 0, 0, KEYBOARD(0)), "a part has a wrong length");
    EXPECT_TEXT(PARSE(USB_FULL_SPEED, KEYBOARD(0), 200, 5, 0x81), "a part has a wrong length");
    EXPECT_TEXT(PARSE(USB_FULL_SPEED, 4, 4, 0, 0), "an interface is cut short");
    EXPECT_TEXT(PARSE(USB_FULL_SPEED, INPUT(0x81, 8, 1)), "it has no interface");
    EXPECT_TEXT(PARSE(USB_FULL_SPEED, KEYBOARD(0), INPUT(0x81, 0, 1)),
                "it has no interrupt IN endpoint");
    EXPECT(!PARSE(USB_FULL_SPEED, KEYBOARD(0), INPUT(0x81, 8, 1), 0, 0, 0) && found.count == 1);
}

// Builds a sound configuration, and returns what is in it.
static struct usb_configuration build_at_random(void)
{
    static const uint8_t codes[][3] = {{3, 1, 1}, {3, 1, 2}, {3, 0, 0}, {8, 6, 0x50}, {0xFF, 1, 1}};
    struct usb_configuration wanted = {0};
    begin();
    uint8_t count = (uint8_t)(1 + test_random(6));
    for (uint8_t number = 0; number < count; number++) {
        const uint8_t *code = codes[test_random(ARRAY_SIZE(codes))];
        add((uint8_t[]){INTERFACE(number, 0, code[0], code[1], code[2])}, 9);
        uint8_t other[40] = {(uint8_t)(2 + test_random(38)), (uint8_t)(6 + test_random(250)), 4, 5};
        add(other, test_random(2) ? other[0] : 0);
        add((uint8_t[]){INPUT(number + 1, 8, 10)}, test_random(2) ? 7 : 0);
        add((uint8_t[]){INPUT(0x81 + number, 8, 10)}, 7);
        if (code == codes[0] && wanted.count < USB_MAX_INPUTS)
            wanted.interfaces[wanted.count++] = number;
    }
    return wanted;
}

TEST(the_keyboards_of_any_sound_configuration_are_found_and_a_cut_one_invents_none)
{
    test_seed(1);
    for (unsigned round = 0; round < ROUNDS; round++) {
        struct usb_configuration wanted = build_at_random();
        EXPECT(!parse(USB_FULL_SPEED, built_size));
        EXPECT_EQ(found.count, wanted.count);
        for (size_t size = built_size; size > 0; size = test_random((uint32_t)size)) {
            parse(USB_FULL_SPEED, size);
            EXPECT(found.count <= wanted.count);
            for (unsigned i = 0; i < found.count; i++)
                EXPECT(found.interfaces[i] == wanted.interfaces[i] &&
                       found.inputs[i].number == wanted.interfaces[i] + 1);
        }
    }
}

static void expect_fit_for_the_controller(enum usb_speed speed)
{
    EXPECT(found.count <= (found.function == USB_HUB_FUNCTION ? 1 : USB_MAX_INPUTS));
    EXPECT_EQ(found.count == 0, found.function == USB_NO_FUNCTION);
    EXPECT(found.count < 2 || found.inputs[0].number != found.inputs[1].number);
    for (const struct usb_endpoint *input = found.inputs; input < found.inputs + found.count;
         input++) {
        bool is_slow = speed < USB_HIGH_SPEED;
        EXPECT(input->number >= 1 && input->number <= 15);
        EXPECT(input->packet_size >= 1 && input->packet_size <= (is_slow ? 64 : 1024));
        EXPECT(is_slow ? input->interval >= 3 && input->interval <= 10 : input->interval <= 15);
    }
}

TEST(a_damaged_configuration_gives_an_error_or_endpoints_that_a_controller_accepts)
{
    unsigned errors = 0;
    test_seed(2);
    for (unsigned round = 0; round < ROUNDS; round++) {
        build_at_random();
        for (unsigned left = 1 + test_random(6); left > 0; left--)
            built[test_random((uint32_t)built_size)] =
                (uint8_t)test_random(test_random(2) ? 10 : 256);
        enum usb_speed speed = test_random(USB_SPEEDS);
        const char *problem = parse(speed, built_size - test_random(2) * test_random(25));
        EXPECT(!problem || found.count == 0);
        expect_fit_for_the_controller(speed);
        errors += problem != NULL;
    }
    EXPECT(errors > ROUNDS / 20 && errors < ROUNDS / 2);
}

TEST(any_bytes_give_an_error_or_a_usable_device_and_hub)
{
    static const uint8_t types[] = {1, 0x29, 0x2A, 0};
    unsigned accepted[3] = {0};
    test_seed(3);
    for (unsigned round = 0; round < ROUNDS; round++) {
        size_t size = test_random(20);
        for (size_t i = 0; i < size; i++)
            built[i] = (uint8_t)test_random(test_random(2) ? 20 : 256);
        built[1] = types[test_random(ARRAY_SIZE(types))];
        enum usb_speed speed = test_random(USB_SPEEDS);
        uint8_t *bytes = exact_copy(size);
        uint16_t packet_size = 8;
        struct usb_identity identity;
        struct usb_hub_shape shape = {.ports = 1};
        accepted[0] += !usb_parse_packet_size(&packet_size, speed, bytes, size);
        accepted[1] += !usb_parse_device(&identity, bytes, size);
        accepted[2] += !usb_parse_hub(&shape, speed, bytes, size);
        free(bytes - 1);
        EXPECT(is_power_of_two(packet_size) && packet_size >= 8);
        EXPECT(packet_size <= (speed == USB_SUPER_SPEED ? 512 : 64));
        EXPECT(shape.ports >= 1 && (speed != USB_SUPER_SPEED || shape.ports <= 15));
        EXPECT(shape.think_time <= (speed == USB_HIGH_SPEED ? 3 : 0));
    }
    EXPECT(accepted[0] > 100 && accepted[1] > 100 && accepted[2] > 100);
}
