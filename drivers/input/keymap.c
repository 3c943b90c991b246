// The US layout, and what Shift, Ctrl and Caps Lock do to it.
#include "drivers/input/keymap.h"

#include "kernel/core/console.h"

#define CONTROL_CODE_MASK 0x1F
#define CASE_BIT          ('a' - 'A')

enum modifier {
    HELD_LEFT_SHIFT = 1 << 0,
    HELD_RIGHT_SHIFT = 1 << 1,
    HELD_LEFT_CONTROL = 1 << 2,
    HELD_RIGHT_CONTROL = 1 << 3,
    HELD_CAPS_LOCK = 1 << 4,
    HELD_SHIFT = HELD_LEFT_SHIFT | HELD_RIGHT_SHIFT,
    HELD_CONTROL = HELD_LEFT_CONTROL | HELD_RIGHT_CONTROL,
};

// clang-format off
static const char unshifted[KEYCODE_COUNT + 1] =
    "\0\033" "1234567890-=\177"
    "\t"     "qwertyuiop[]\r"
    "\0"     "asdfghjkl;'`"
    "\0\\"   "zxcvbnm,./\0"
    "*\0 \0\0\0\0\0\0\0\0\0\0\0\0\0" "789-456+1230.";

static const char shifted[KEYCODE_COUNT + 1] =
    "\0\033" "!@#$%^&*()_+\177"
    "\t"     "QWERTYUIOP{}\r"
    "\0"     "ASDFGHJKL:\"~"
    "\0|"    "ZXCVBNM<>?\0"
    "*\0 \0\0\0\0\0\0\0\0\0\0\0\0\0" "789-456+1230.";
// clang-format on

static unsigned caps_lock; // 0 or 1

bool keymap_caps_lock(void)
{
    return __atomic_load_n(&caps_lock, __ATOMIC_RELAXED);
}

// A PS/2 keyboard sends fake shifts, with the prefix 0xE0, around its arrow keys. They are ignored.
static unsigned modifier_of(unsigned keycode)
{
    switch (keycode) {
    case KEYCODE_LEFT_SHIFT:
        return HELD_LEFT_SHIFT;
    case KEYCODE_RIGHT_SHIFT:
        return HELD_RIGHT_SHIFT;
    case KEYCODE_LEFT_CONTROL:
        return HELD_LEFT_CONTROL;
    case KEYCODE_RIGHT_CONTROL:
        return HELD_RIGHT_CONTROL;
    case KEYCODE_CAPS_LOCK:
        return HELD_CAPS_LOCK;
    default:
        return 0;
    }
}

static const char *text_of_extended(const struct keymap *keymap, unsigned keycode)
{
    switch (keycode) {
    case KEYCODE_KEYPAD_ENTER:
        return "\r";
    case KEYCODE_KEYPAD_SLASH:
        return "/";
    case KEYCODE_UP:
        return "\033[A";
    case KEYCODE_DOWN:
        return "\033[B";
    case KEYCODE_RIGHT:
        return "\033[C";
    case KEYCODE_LEFT:
        return "\033[D";
    case KEYCODE_HOME:
        return "\033[H";
    case KEYCODE_END:
        return "\033[F";
    case KEYCODE_DELETE:
        return "\033[3~";
    case KEYCODE_PAGE_UP:
        return keymap->held & HELD_SHIFT ? CONSOLE_SHIFT_PAGE_UP : "";
    case KEYCODE_PAGE_DOWN:
        return keymap->held & HELD_SHIFT ? CONSOLE_SHIFT_PAGE_DOWN : "";
    default:
        return "";
    }
}

static char character_of(const struct keymap *keymap, unsigned keycode)
{
    if (keycode >= KEYCODE_COUNT)
        return '\0';
    char character = (keymap->held & HELD_SHIFT ? shifted : unshifted)[keycode];
    if ((keymap->held & HELD_CONTROL) && character >= '@' && character <= 'z')
        return (char)(character & CONTROL_CODE_MASK);
    if (keymap_caps_lock() && unshifted[keycode] >= 'a' && unshifted[keycode] <= 'z')
        return (char)(character ^ CASE_BIT);
    return character;
}

const char *keymap_press(struct keymap *keymap, unsigned keycode)
{
    if (keycode == KEYCODE_CAPS_LOCK && !(keymap->held & HELD_CAPS_LOCK))
        __atomic_fetch_xor(&caps_lock, 1, __ATOMIC_RELAXED);
    keymap->held |= modifier_of(keycode);
    if (keycode & KEYCODE_EXTENDED)
        return text_of_extended(keymap, keycode);
    keymap->character[0] = character_of(keymap, keycode);
    return keymap->character;
}

void keymap_release(struct keymap *keymap, unsigned keycode)
{
    keymap->held &= ~modifier_of(keycode);
}
