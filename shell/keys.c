// Decodes control characters and the escape sequences of VT100, xterm, rxvt and Linux terminals.
#include "shell/keys.h"

#include "drivers/platform/clock.h"
#include "kernel/core/console.h"
#include "lib/bits.h"
#include "lib/string.h"

#define CONTROL(letter) ((letter) - '@')
#define ESCAPE          '\x1B'
#define DELETE          '\x7F'
#define SEQUENCE_SIZE   8

// Longer than most gaps in pasted text, and shorter than those between two keystrokes.
#define GAP_MICROSECONDS 20000
// What a busy sender may pause for in the middle of a paste.
#define STALL_MICROSECONDS 500000

static const enum key control_keys[' '] = {
    [CONTROL('A')] = KEY_HOME,         [CONTROL('B')] = KEY_LEFT,
    [CONTROL('C')] = KEY_CANCEL,       [CONTROL('D')] = KEY_DELETE,
    [CONTROL('E')] = KEY_END,          [CONTROL('F')] = KEY_RIGHT,
    [CONTROL('H')] = KEY_BACKSPACE,    [CONTROL('J')] = KEY_ENTER,
    [CONTROL('K')] = KEY_ERASE_TO_END, [CONTROL('L')] = KEY_CLEAR_SCREEN,
    [CONTROL('M')] = KEY_ENTER,        [CONTROL('N')] = KEY_DOWN,
    [CONTROL('P')] = KEY_UP,           [CONTROL('U')] = KEY_ERASE_TO_START,
    [CONTROL('W')] = KEY_ERASE_WORD,
};

// What follows ESC [ or ESC O.
static const struct {
    const char *text;
    enum key key;
} sequences[] = {
    {"A", KEY_UP},           {"B", KEY_DOWN},  {"C", KEY_RIGHT},   {"D", KEY_LEFT},
    {"H", KEY_HOME},         {"1~", KEY_HOME}, {"7~", KEY_HOME},   {"F", KEY_END},
    {"4~", KEY_END},         {"8~", KEY_END},  {"3~", KEY_DELETE}, {"1;5C", KEY_WORD_RIGHT},
    {"1;5D", KEY_WORD_LEFT},
};

// A control character ends a broken sequence and is left unread, so that no line end is lost.
static enum key read_sequence(void)
{
    char text[SEQUENCE_SIZE] = {0};
    for (size_t length = 0; console_peek() >= ' ';) {
        char byte = console_read();
        if (length < sizeof(text) - 1)
            text[length++] = byte;
        if (byte >= '@' && strcmp(text, "[") != 0) // Linux sends F1 as ESC [ [ A
            break;
    }
    for (size_t i = 0; i < ARRAY_SIZE(sequences); i++) {
        if (strcmp(text, sequences[i].text) == 0)
            return sequences[i].key;
    }
    return KEY_NONE;
}

static enum key read_escape(void)
{
    char next = console_peek();
    if (next != '[' && next != 'O')
        return KEY_NONE;
    console_read();
    return read_sequence();
}

// Tells a typed Tab from one in pasted text, by whether more input follows soon. A tab that came
// with no pause before it is probably pasted, so the wait is longer. Of several, the last counts.
static enum key classify_tab(uint64_t pause_before)
{
    uint64_t patience = pause_before < GAP_MICROSECONDS ? STALL_MICROSECONDS : GAP_MICROSECONDS;
    uint64_t start = clock_microseconds();
    while (!console_has_input()) {
        if (clock_microseconds() - start > patience)
            return KEY_TAB;
    }
    return console_peek() == '\t' ? KEY_NONE : KEY_PASTED_TAB;
}

enum key keys_read(void)
{
    static bool after_return;
    uint64_t start = clock_microseconds();
    unsigned char byte = (unsigned char)console_read();
    bool ends_pair = after_return && byte == '\n';
    after_return = byte == '\r';
    if (ends_pair)
        return KEY_NONE;
    if (byte == ESCAPE)
        return read_escape();
    if (byte == '\t')
        return classify_tab(clock_microseconds() - start);
    if (byte == DELETE)
        return KEY_BACKSPACE;
    if (byte >= ' ')
        return (enum key)byte;
    return control_keys[byte] ? control_keys[byte] : KEY_NONE;
}
