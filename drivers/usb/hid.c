// The boot protocol of HID 1.11, appendix B.1, with the keyboard page of the HID Usage Tables.
#include "drivers/usb/hid.h"

#include "kernel/core/console.h"
#include "lib/bits.h"
#include "lib/string.h"

#define REPORT_MODIFIERS 0
#define REPORT_KEYS      2

// Usage IDs. Those from 1 up to the first key are errors, which fill a report when too many keys
// are down to tell which.
#define USAGE_NONE           0x00
#define USAGE_FIRST_KEY      0x04
#define USAGE_FIRST_MODIFIER 0xE0U
#define MODIFIERS            8U

#define REPEAT_DELAY_MICROSECONDS  500000
#define REPEAT_PERIOD_MICROSECONDS 30000

// clang-format off
static const uint16_t keycodes[] = {
    [0x04] = 0x1E, 0x30, 0x2E, 0x20, 0x12, 0x21, 0x22, 0x23, 0x17, 0x24, 0x25, 0x26, 0x32, // a to m
             0x31, 0x18, 0x19, 0x10, 0x13, 0x1F, 0x14, 0x16, 0x2F, 0x11, 0x2D, 0x15, 0x2C, // n to z
    [0x1E] = 0x02, 0x03, 0x04, 0x05, 0x06, 0x07, 0x08, 0x09, 0x0A, 0x0B, // 1 to 9, and 0
    [0x28] = 0x1C, 0x01, 0x0E, 0x0F, 0x39, // Enter, Esc, Backspace, Tab, Space
    [0x2D] = 0x0C, 0x0D, 0x1A, 0x1B, 0x2B, 0x2B, // - = [ ] and \, as US and as ISO keyboards have it
    [0x33] = 0x27, 0x28, 0x29, 0x33, 0x34, 0x35, KEYCODE_CAPS_LOCK, // ; ' ` , . /
    [0x4A] = KEYCODE_HOME, KEYCODE_PAGE_UP, KEYCODE_DELETE, KEYCODE_END, KEYCODE_PAGE_DOWN,
             KEYCODE_RIGHT, KEYCODE_LEFT, KEYCODE_DOWN, KEYCODE_UP,
    [0x54] = KEYCODE_KEYPAD_SLASH, 0x37, 0x4A, 0x4E, KEYCODE_KEYPAD_ENTER, // the keypad's / * - +
    [0x59] = 0x4F, 0x50, 0x51, 0x4B, 0x4C, 0x4D, 0x47, 0x48, 0x49, 0x52, 0x53, // its 1 to 9, 0 and .
    [0xE0] = KEYCODE_LEFT_CONTROL, KEYCODE_LEFT_SHIFT,
    [0xE4] = KEYCODE_RIGHT_CONTROL, KEYCODE_RIGHT_SHIFT,
};
// clang-format on

static unsigned keycode_of(uint8_t usage)
{
    return usage < ARRAY_SIZE(keycodes) ? keycodes[usage] : KEYCODE_NONE;
}

static void type(struct hid_keyboard *keyboard, uint8_t usage)
{
    console_type(keymap_press(&keyboard->keymap, keycode_of(usage)));
}

static void press(struct hid_keyboard *keyboard, uint8_t usage)
{
    type(keyboard, usage);
    keyboard->repeating = usage;
    keyboard->next_repeat = 0;
}

static void release(struct hid_keyboard *keyboard, uint8_t usage)
{
    keymap_release(&keyboard->keymap, keycode_of(usage));
    if (keyboard->repeating == usage)
        keyboard->repeating = USAGE_NONE;
}

static void take_modifiers(struct hid_keyboard *keyboard, uint8_t modifiers)
{
    unsigned changed = keyboard->modifiers ^ modifiers;
    for (unsigned bit = 0; bit < MODIFIERS; bit++) {
        uint8_t usage = (uint8_t)(USAGE_FIRST_MODIFIER + bit);
        if (changed & modifiers & 1U << bit)
            press(keyboard, usage);
        else if (changed & 1U << bit)
            release(keyboard, usage);
    }
    keyboard->modifiers = modifiers;
}

static bool is_among(uint8_t usage, const uint8_t *keys, size_t count)
{
    return memchr(keys, usage, count) != NULL;
}

static bool has_rolled_over(const uint8_t keys[HID_BOOT_KEYS])
{
    for (size_t i = 0; i < HID_BOOT_KEYS; i++) {
        if (keys[i] != USAGE_NONE && keys[i] < USAGE_FIRST_KEY)
            return true;
    }
    return false;
}

// A key may have any place in the list, and another from one report to the next.
static void take_keys(struct hid_keyboard *keyboard, const uint8_t keys[HID_BOOT_KEYS])
{
    for (size_t i = 0; i < HID_BOOT_KEYS; i++) {
        if (!is_among(keyboard->keys[i], keys, HID_BOOT_KEYS))
            release(keyboard, keyboard->keys[i]);
    }
    for (size_t i = 0; i < HID_BOOT_KEYS; i++) {
        if (keys[i] != USAGE_NONE && !is_among(keys[i], keyboard->keys, HID_BOOT_KEYS) &&
            !is_among(keys[i], keys, i))
            press(keyboard, keys[i]);
    }
    memcpy(keyboard->keys, keys, HID_BOOT_KEYS);
}

void hid_take_report(struct hid_keyboard *keyboard, const uint8_t *report, size_t size)
{
    if (size <= REPORT_KEYS)
        return;
    uint8_t keys[HID_BOOT_KEYS] = {0};
    memcpy(keys, report + REPORT_KEYS, min_size(size - REPORT_KEYS, HID_BOOT_KEYS));
    take_modifiers(keyboard, report[REPORT_MODIFIERS]);
    if (has_rolled_over(keys))
        keyboard->repeating = USAGE_NONE; // its release could not be seen
    else
        take_keys(keyboard, keys);
}

void hid_repeat(struct hid_keyboard *keyboard, uint64_t now)
{
    if (keyboard->repeating == USAGE_NONE || now < keyboard->next_repeat)
        return;
    bool was_seen = keyboard->next_repeat != 0;
    if (was_seen)
        type(keyboard, keyboard->repeating);
    keyboard->next_repeat =
        now + (was_seen ? REPEAT_PERIOD_MICROSECONDS : REPEAT_DELAY_MICROSECONDS);
}
