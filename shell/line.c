// The line editor: what each key does to the text and the cursor.
#include "shell/line.h"

#include <cairn/kernel.h>

#include "lib/assert.h"
#include "lib/format.h"
#include "lib/string.h"
#include "shell/complete.h"
#include "shell/history.h"
#include "shell/keys.h"
#include "shell/view.h"

// The editor holds more than the shell accepts, so that a long line can still be shortened, and a
// line that overflowed the editor is sure to be refused.
#define TEXT_SIZE    (4 * SHELL_LINE_SIZE)
#define CLEAR_SCREEN "\033[H\033[2J"

struct editor {
    char text[TEXT_SIZE];
    size_t cursor;
    struct view view;
    size_t age;            // of the line from the history that is being edited, or 0
    char draft[TEXT_SIZE]; // what had been typed before that
};

static size_t character_before(const struct editor *editor)
{
    size_t at = editor->cursor;
    while (at > 0 && continues_character(editor->text[--at]))
        continue;
    return at;
}

static size_t character_after(const struct editor *editor)
{
    size_t at = editor->cursor;
    while (editor->text[at] != '\0' && continues_character(editor->text[++at]))
        continue;
    return at;
}

static size_t word_before(const struct editor *editor)
{
    size_t at = editor->cursor;
    while (at > 0 && editor->text[at - 1] == ' ')
        at--;
    while (at > 0 && editor->text[at - 1] != ' ')
        at--;
    return at;
}

static size_t word_after(const struct editor *editor)
{
    size_t at = editor->cursor;
    while (editor->text[at] == ' ')
        at++;
    while (editor->text[at] != '\0' && editor->text[at] != ' ')
        at++;
    return at;
}

static void draw(struct editor *editor)
{
    view_draw(&editor->view, editor->text, editor->cursor);
}

static void move_to(struct editor *editor, size_t cursor)
{
    ASSERT(cursor < TEXT_SIZE);
    if (cursor == editor->cursor)
        return;
    editor->cursor = cursor;
    draw(editor);
}

static void insert(struct editor *editor, char byte)
{
    char *at = editor->text + editor->cursor;
    size_t after = strlen(at);
    if (editor->cursor + after == TEXT_SIZE - 1)
        return;
    memmove(at + 1, at, after + 1);
    *at = byte;
    editor->cursor++;
    if (after == 0)
        view_append(&editor->view, editor->text);
    else
        draw(editor);
}

static void erase(struct editor *editor, size_t start, size_t end)
{
    ASSERT(start <= end && end < TEXT_SIZE);
    if (start == end)
        return;
    char *text = editor->text;
    bool is_last_byte = end == start + 1 && end == editor->cursor && text[end] == '\0';
    memmove(text + start, text + end, strlen(text + end) + 1);
    editor->cursor = start;
    if (is_last_byte)
        view_backspace(&editor->view, text);
    else
        draw(editor);
}

static void recall(struct editor *editor, size_t age)
{
    const char *line = age == 0 ? editor->draft : history_at(age);
    if (!line)
        return;
    if (editor->age == 0)
        memcpy(editor->draft, editor->text, TEXT_SIZE);
    editor->age = age;
    editor->cursor = format_text(editor->text, TEXT_SIZE, "%s", line);
    draw(editor);
}

static void start_afresh(struct editor *editor)
{
    view_start(&editor->view);
    draw(editor);
}

static void accept(struct editor *editor, const struct completion *completion)
{
    for (size_t i = 0; i < completion->length; i++)
        insert(editor, completion->text[i]);
    if (completion->choices == 1 && editor->text[editor->cursor] != ' ')
        insert(editor, ' ');
}

static void complete(struct editor *editor)
{
    struct completion completion = complete_find(editor->text, editor->cursor);
    if (completion.choices <= 1 || completion.length > 0) {
        accept(editor, &completion);
        return;
    }
    view_finish(&editor->view, editor->text, editor->cursor);
    kprintf("\n");
    complete_list(editor->text, editor->cursor);
    start_afresh(editor);
}

// A pasted tab is a space. It may also be a fast typist's, so it still completes a command's name
// that has only one match, which cannot change a valid line.
static void paste_tab(struct editor *editor)
{
    struct completion completion = complete_find(editor->text, editor->cursor);
    if (completion.is_command && completion.choices == 1)
        accept(editor, &completion);
    else
        insert(editor, ' ');
}

static void obey(struct editor *editor, enum key key)
{
    switch (key) {
    case KEY_LEFT:
        move_to(editor, character_before(editor));
        break;
    case KEY_RIGHT:
        move_to(editor, character_after(editor));
        break;
    case KEY_WORD_LEFT:
        move_to(editor, word_before(editor));
        break;
    case KEY_WORD_RIGHT:
        move_to(editor, word_after(editor));
        break;
    case KEY_HOME:
        move_to(editor, 0);
        break;
    case KEY_END:
        move_to(editor, strlen(editor->text));
        break;
    case KEY_BACKSPACE:
        erase(editor, character_before(editor), editor->cursor);
        break;
    case KEY_DELETE:
        erase(editor, editor->cursor, character_after(editor));
        break;
    case KEY_ERASE_WORD:
        erase(editor, word_before(editor), editor->cursor);
        break;
    case KEY_ERASE_TO_START:
        erase(editor, 0, editor->cursor);
        break;
    case KEY_ERASE_TO_END:
        erase(editor, editor->cursor, strlen(editor->text));
        break;
    case KEY_UP:
        recall(editor, editor->age + 1);
        break;
    case KEY_DOWN:
        if (editor->age > 0)
            recall(editor, editor->age - 1);
        break;
    case KEY_TAB:
        complete(editor);
        break;
    case KEY_PASTED_TAB:
        paste_tab(editor);
        break;
    case KEY_CLEAR_SCREEN:
        kprintf(CLEAR_SCREEN);
        start_afresh(editor);
        break;
    default:
        if (key < KEY_NONE)
            insert(editor, (char)key);
    }
}

bool line_read(char line[SHELL_LINE_SIZE])
{
    struct editor editor = {0};
    view_start(&editor.view);
    enum key key = keys_read();
    for (; key != KEY_ENTER && key != KEY_CANCEL; key = keys_read())
        obey(&editor, key);
    view_finish(&editor.view, editor.text, editor.cursor);
    kprintf("%s\n", key == KEY_CANCEL ? "^C" : "");
    const char *entered = key == KEY_CANCEL ? "" : editor.text;
    if (format_text(line, SHELL_LINE_SIZE, "%s", entered) >= SHELL_LINE_SIZE)
        return false;
    history_add(line);
    return true;
}
