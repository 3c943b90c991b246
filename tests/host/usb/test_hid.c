// Boot reports, against what the same keys give on PS/2.
#include "drivers/input/scancodes.h"
#include "drivers/usb/hid.h"
#include "lib/bits.h"
#include "tests/host/usb/machine.h"

enum {
    A = 0x04,
    B,
    C,
    CAPS_LOCK = 0x39,
    ROLLED_OVER = 0x01,
};

enum {
    LEFT_CONTROL = 0x01,
    LEFT_SHIFT = 0x02,
    RIGHT_CONTROL = 0x10,
    RIGHT_SHIFT = 0x20,
};

#define REPORT(modifiers, ...)                                                                     \
    hid_take_report(&keyboard, (uint8_t[8]){modifiers, 0, __VA_ARGS__}, 8)

static struct hid_keyboard keyboard;

static void start(void)
{
    keyboard = (struct hid_keyboard){0};
    machine_start(0);
}

static void hold_for(unsigned milliseconds)
{
    for (; milliseconds > 0; milliseconds -= 10, machine.now += 10 * MILLISECOND)
        hid_repeat(&keyboard, machine.now);
}

static void tap_range(uint8_t modifiers, uint8_t first, uint8_t last)
{
    for (uint8_t usage = first; usage <= last; usage++)
        REPORT(modifiers, usage);
}

TEST(every_key_types_what_the_usage_table_says)
{
    start();
    tap_range(0, 0x04, 0x38);
    tap_range(0, 0x3A, 0xDF);
    EXPECT_TEXT(machine.typed, "abcdefghijklmnopqrstuvwxyz1234567890\r\033\177\t -=[]\\\\;'`,./"
                               "\033[H\033[3~\033[F\033[C\033[D\033[B\033[A/*-+\r1234567890.");
    start();
    tap_range(RIGHT_SHIFT, 0x1D, 0x27);
    tap_range(LEFT_SHIFT, 0x2D, 0x38);
    tap_range(LEFT_SHIFT, 0x4B, 0x4E);
    EXPECT_TEXT(machine.typed, "Z!@#$%^&*()_+{}||:\"~<>?\033[5;2~\033[3~\033[F\033[6;2~");
}

TEST(modifiers_act_on_the_keys_of_their_own_report)
{
    start();
    REPORT(LEFT_SHIFT | RIGHT_SHIFT, A);
    REPORT(RIGHT_SHIFT, B);
    REPORT(0, C);
    REPORT(LEFT_CONTROL, A);
    REPORT(RIGHT_CONTROL, C);
    EXPECT_TEXT(machine.typed, "ABc\001\003");
}

TEST(a_key_types_once_wherever_it_moves_in_the_list)
{
    start();
    REPORT(0, A);
    REPORT(0, B, A);
    REPORT(0, 0, 0, 0, 0, A, B);
    REPORT(0, B, C, C);
    REPORT(0, B, C, A);
    EXPECT_TEXT(machine.typed, "abca");
}

TEST(a_rollover_keeps_the_keys_that_were_down_and_ends_the_repeat)
{
    start();
    REPORT(0, A, B);
    REPORT(0, ROLLED_OVER, ROLLED_OVER, ROLLED_OVER, ROLLED_OVER, ROLLED_OVER, ROLLED_OVER);
    hold_for(1000);
    REPORT(0, A, B, C);
    EXPECT_TEXT(machine.typed, "abc");
}

TEST(the_last_key_repeats_after_half_a_second_as_on_ps2)
{
    start();
    REPORT(0, A);
    hold_for(500);
    EXPECT_TEXT(machine.typed, "a");
    hold_for(70);
    REPORT(0, A, B);
    hold_for(400);
    REPORT(0, B);
    hold_for(110);
    REPORT(LEFT_SHIFT, B);
    hold_for(1000);
    EXPECT_TEXT(machine.typed, "aaaabb");
}

TEST(a_held_caps_lock_turns_once)
{
    start();
    REPORT(0, CAPS_LOCK);
    hold_for(510);
    REPORT(0, A);
    REPORT(0, CAPS_LOCK);
    REPORT(0, A);
    EXPECT_TEXT(machine.typed, "Aa");
}

TEST(random_presses_type_the_same_as_on_ps2)
{
    static const struct {
        uint8_t usage, scancode;
        bool is_extended;
    } keys[] = {{0xE0, 0x1D, false}, {0xE1, 0x2A, false}, {0xE4, 0x1D, true},  {0xE5, 0x36, false},
                {A, 0x1E, false},    {0x1F, 0x03, false}, {0x2F, 0x1A, false}, {0x52, 0x48, true},
                {0x4B, 0x49, true},  {0x58, 0x1C, true}};
    struct scancodes ps2 = {0};
    uint8_t report[8] = {0};
    bool is_down[ARRAY_SIZE(keys)] = {0};
    start();
    test_seed(1);
    for (unsigned step = 0; step < 20000; step++) {
        size_t i = test_random(ARRAY_SIZE(keys));
        is_down[i] = !is_down[i];
        if (keys[i].usage >= 0xE0)
            report[0] ^= (uint8_t)(1 << (keys[i].usage - 0xE0));
        else
            report[i - 2] ^= keys[i].usage;
        machine.typed[0] = '\0';
        hid_take_report(&keyboard, report, sizeof(report));
        if (keys[i].is_extended)
            scancodes_decode(&ps2, 0xE0);
        EXPECT_TEXT(machine.typed,
                    scancodes_decode(&ps2, keys[i].scancode | (is_down[i] ? 0 : 0x80)));
    }
}
