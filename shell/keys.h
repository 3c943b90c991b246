// The keys that the console's bytes stand for.
#ifndef SHELL_KEYS_H
#define SHELL_KEYS_H

// A value below the first of these is a byte of text.
enum key {
    KEY_NONE = 0x100, // one that means nothing to the shell
    KEY_ENTER,
    KEY_CANCEL,
    KEY_TAB,
    KEY_PASTED_TAB, // a tab that more input followed at once
    KEY_LEFT,
    KEY_RIGHT,
    KEY_WORD_LEFT,
    KEY_WORD_RIGHT,
    KEY_HOME,
    KEY_END,
    KEY_UP,
    KEY_DOWN,
    KEY_BACKSPACE,
    KEY_DELETE,
    KEY_ERASE_WORD,
    KEY_ERASE_TO_START,
    KEY_ERASE_TO_END,
    KEY_CLEAR_SCREEN,
};

// Sleeps until a key is pressed. A CR, an LF or both make one KEY_ENTER.
enum key keys_read(void);

#endif
