// Decodes scancode sets 1 and 2. A key's number is its make code in set 1, plus EXTENDED if the
// code follows the prefix 0xE0.
#include "drivers/input/scancodes.h"

#include "lib/string.h"

#define EXTENDED_PREFIX      0xE0
#define SET_1_RELEASE_BIT    0x80U
#define SET_2_RELEASE_PREFIX 0xF0
#define CONTROL_CODE_MASK    0x1F
#define CASE_BIT             ('a' - 'A')

enum key {
    NO_KEY = 0,
    EXTENDED = 0x100,
    LEFT_CONTROL = 0x1D,
    LEFT_SHIFT = 0x2A,
    RIGHT_SHIFT = 0x36,
    CAPS_LOCK = 0x3A,
    KEYPAD_ENTER = EXTENDED | 0x1C,
    RIGHT_CONTROL = EXTENDED | 0x1D,
    KEYPAD_SLASH = EXTENDED | 0x35,
    HOME = EXTENDED | 0x47,
    UP = EXTENDED | 0x48,
    LEFT = EXTENDED | 0x4B,
    RIGHT = EXTENDED | 0x4D,
    END = EXTENDED | 0x4F,
    DOWN = EXTENDED | 0x50,
    DELETE = EXTENDED | 0x53,
    PLAIN_KEYS = 0x54,
};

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
static const char unshifted[PLAIN_KEYS + 1] =
    "\0\033" "1234567890-=\177"
    "\t"     "qwertyuiop[]\r"
    "\0"     "asdfghjkl;'`"
    "\0\\"   "zxcvbnm,./\0"
    "*\0 \0\0\0\0\0\0\0\0\0\0\0\0\0" "789-456+1230.";

static const char shifted[PLAIN_KEYS + 1] =
    "\0\033" "!@#$%^&*()_+\177"
    "\t"     "QWERTYUIOP{}\r"
    "\0"     "ASDFGHJKL:\"~"
    "\0|"    "ZXCVBNM<>?\0"
    "*\0 \0\0\0\0\0\0\0\0\0\0\0\0\0" "789-456+1230.";

static const uint8_t code_in_set_2[PLAIN_KEYS] = {
    0x00, 0x76, 0x16, 0x1E, 0x26, 0x25, 0x2E, 0x36, 0x3D, 0x3E, 0x46, 0x45, 0x4E, 0x55, 0x66, 0x0D,
    0x15, 0x1D, 0x24, 0x2D, 0x2C, 0x35, 0x3C, 0x43, 0x44, 0x4D, 0x54, 0x5B, 0x5A, 0x14, 0x1C, 0x1B,
    0x23, 0x2B, 0x34, 0x33, 0x3B, 0x42, 0x4B, 0x4C, 0x52, 0x0E, 0x12, 0x5D, 0x1A, 0x22, 0x21, 0x2A,
    0x32, 0x31, 0x3A, 0x41, 0x49, 0x4A, 0x59, 0x7C, 0x11, 0x29, 0x58, 0x05, 0x06, 0x04, 0x0C, 0x03,
    0x0B, 0x83, 0x0A, 0x01, 0x09, 0x77, 0x7E, 0x6C, 0x75, 0x7D, 0x7B, 0x6B, 0x73, 0x74, 0x79, 0x69,
    0x72, 0x7A, 0x70, 0x71,
};
// clang-format on

static unsigned key_in_set_2(uint8_t byte)
{
    const uint8_t *found = memchr(code_in_set_2, byte, sizeof(code_in_set_2));
    return found ? (unsigned)(found - code_in_set_2) : NO_KEY;
}

// A keyboard sends fake shifts, with the prefix 0xE0, around its arrow keys. They are ignored.
static unsigned modifier_of(unsigned key)
{
    switch (key) {
    case LEFT_SHIFT:
        return HELD_LEFT_SHIFT;
    case RIGHT_SHIFT:
        return HELD_RIGHT_SHIFT;
    case LEFT_CONTROL:
        return HELD_LEFT_CONTROL;
    case RIGHT_CONTROL:
        return HELD_RIGHT_CONTROL;
    case CAPS_LOCK:
        return HELD_CAPS_LOCK;
    default:
        return 0;
    }
}

static const char *text_of_extended(unsigned key)
{
    static const char *const texts[PLAIN_KEYS] = {
        [KEYPAD_ENTER - EXTENDED] = "\r", [KEYPAD_SLASH - EXTENDED] = "/",
        [UP - EXTENDED] = "\033[A",       [DOWN - EXTENDED] = "\033[B",
        [RIGHT - EXTENDED] = "\033[C",    [LEFT - EXTENDED] = "\033[D",
        [HOME - EXTENDED] = "\033[H",     [END - EXTENDED] = "\033[F",
        [DELETE - EXTENDED] = "\033[3~",
    };
    unsigned index = key - EXTENDED;
    return index < PLAIN_KEYS && texts[index] ? texts[index] : "";
}

static char character_of(const struct scancodes *state, unsigned key)
{
    if (key >= PLAIN_KEYS)
        return '\0';
    char character = (state->held & HELD_SHIFT ? shifted : unshifted)[key];
    if ((state->held & HELD_CONTROL) && character >= '@' && character <= 'z')
        return (char)(character & CONTROL_CODE_MASK);
    if (state->caps_lock && unshifted[key] >= 'a' && unshifted[key] <= 'z')
        return (char)(character ^ CASE_BIT);
    return character;
}

static const char *press(struct scancodes *state, unsigned key)
{
    if (key == CAPS_LOCK && !(state->held & HELD_CAPS_LOCK)) // a key that is held repeats
        state->caps_lock = !state->caps_lock;
    state->held |= modifier_of(key);
    if (key & EXTENDED)
        return text_of_extended(key);
    state->character[0] = character_of(state, key);
    return state->character;
}

const char *scancodes_decode(struct scancodes *state, uint8_t byte)
{
    if (byte == EXTENDED_PREFIX) {
        state->extended = true;
        return "";
    }
    if (state->set_2 && byte == SET_2_RELEASE_PREFIX) {
        state->releasing = true;
        return "";
    }
    unsigned key = state->set_2 ? key_in_set_2(byte) : byte & ~SET_1_RELEASE_BIT;
    bool released = state->set_2 ? state->releasing : byte & SET_1_RELEASE_BIT;
    if (state->extended)
        key |= EXTENDED;
    state->extended = state->releasing = false;
    if (!released)
        return press(state, key);
    state->held &= ~modifier_of(key);
    return "";
}
