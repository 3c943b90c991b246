// The keyboard's bytes, in both scancode sets.
#include <string.h>

#include "drivers/input/scancodes.h"
#include "tests/harness/test.h"

static const char *decode(bool set_2, const char *bytes)
{
    static char text[64];
    struct scancodes state = {.set_2 = set_2};
    size_t length = 0;
    for (; *bytes != '\0'; bytes++) {
        for (const char *part = scancodes_decode(&state, (uint8_t)*bytes); *part != '\0'; part++)
            text[length++] = *part;
    }
    text[length] = '\0';
    return text;
}

TEST(shift_lasts_until_both_keys_are_up)
{
    EXPECT_TEXT(decode(false, "\x1E\x9E\x2A\x36\x1E\xAA\x02\xB6\x02"), "aA!1");
}

TEST(caps_lock_turns_letters_only_and_ignores_its_own_repeats)
{
    EXPECT_TEXT(decode(false, "\x3A\x3A\xBA\x1E\x02\x2A\x1E\xAA\x3A\xBA\x1E"), "A1aa");
}

TEST(either_control_key_gives_control_codes)
{
    EXPECT_TEXT(decode(false, "\x1D\x2E\x9D\xE0\x1D\x16\xE0\x9D\x16"), "\x03\x15u");
}

TEST(editing_keys_give_escape_sequences_and_the_keypad_gives_digits)
{
    EXPECT_TEXT(decode(false, "\xE0\x48\xE0\xC8\xE0\x47\xE0\x4F\xE0\x53\x47\x53"),
                "\033[A\033[H\033[F\033[3~7.");
}

TEST(the_page_keys_scroll_with_shift_and_do_nothing_without)
{
    // With Shift down, a keyboard wraps them in a false release and press of that key.
    EXPECT_TEXT(decode(false, "\xE0\x49\x2A\xE0\xAA\xE0\x49\xE0\xC9\xE0\x2A\xE0\x51"),
                "\033[5;2~\033[6;2~");
}

TEST(pause_print_screen_and_false_shifts_type_nothing)
{
    EXPECT_TEXT(decode(false, "\xE1\x1D\x45\xE1\x9D\xC5\xE0\x2A\xE0\x37\xFF\x1E"), "a");
    EXPECT_TEXT(decode(true, "\xE1\x14\x77\xE1\xF0\x14\xF0\x77\xE0\x12\xE0\x7C\xAA\x1C"), "a");
}

TEST(an_untranslated_keyboard_types_the_same)
{
    EXPECT_TEXT(decode(true, "\x12\x33\xF0\x33\xF0\x12\x43\x29\xE0\x6B\xE0\xF0\x6B\x5A"),
                "Hi \033[D\r");
}

TEST(no_bytes_give_more_than_the_longest_sequence)
{
    struct scancodes state = {0};
    test_seed(1);
    for (unsigned i = 0; i < 100000; i++) {
        state.set_2 = i / 1000 % 2;
        EXPECT(strlen(scancodes_decode(&state, (uint8_t)test_random(256))) <= strlen("\033[5;2~"));
    }
}
