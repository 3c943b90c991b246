// Draws the line that is being edited. The serial terminal's width is unknown and may differ from
// the screen's, so the two may wrap at different places. Editing therefore keeps to one row, which
// scrolls sideways:
//
//     cairn> <lloc 4k physical low16meg align 64 name "the part that fits on the ro>
//
// Room is counted in bytes, since no character takes more columns than it has bytes.
#include "shell/view.h"

#include <cairn/kernel.h>

#include "lib/assert.h"
#include "lib/bits.h"
#include "lib/string.h"

#define PROMPT        "cairn> "
#define SECOND_PROMPT "  ...> "
#define TO_TEXT       "\r\033[7C" // past either prompt
#define ERASE_REST    "\033[K"
#define ROW_ROOM      72U            // to column 79: terminals differ on what the 80th does
#define PART_ROOM     (ROW_ROOM - 2) // between the < and the >

void view_start(struct view *view)
{
    *view = (struct view){.state = VIEW_WHOLE};
    kprintf(PROMPT);
}

static void scroll_to(struct view *view, const char *text, size_t cursor)
{
    size_t length = strlen(text);
    ASSERT(cursor <= length);
    view->state = length > ROW_ROOM ? VIEW_SCROLLED : VIEW_WHOLE;
    if (view->state == VIEW_WHOLE) {
        view->first = 0;
        return;
    }
    view->first = min_size(view->first, min_size(cursor, length - PART_ROOM));
    if (cursor >= view->first + PART_ROOM)
        view->first = cursor - PART_ROOM + 1;
    while (view->first < cursor && continues_character(text[view->first]))
        view->first++;
}

static void print_up_to(const struct view *view, const char *text, size_t end)
{
    ASSERT(end >= view->first);
    kprintf(TO_TEXT "%s%.*s", view->first > 0 ? "<" : "", (int)(end - view->first),
            text + view->first);
}

void view_draw(struct view *view, const char *text, size_t cursor)
{
    if (view->state == VIEW_WRAPPED)
        kprintf("\n" SECOND_PROMPT);
    scroll_to(view, text, cursor);
    size_t room = view->state == VIEW_WHOLE ? ROW_ROOM : PART_ROOM;
    size_t end = min_size(strlen(text), view->first + room);
    while (end > cursor && continues_character(text[end]))
        end--;
    print_up_to(view, text, end);
    kprintf("%s" ERASE_REST, text[end] != '\0' ? ">" : "");
    if (text[cursor] != '\0')
        print_up_to(view, text, cursor);
}

void view_append(struct view *view, const char *text)
{
    size_t length = strlen(text);
    ASSERT(length > 0);
    if (view->state == VIEW_SCROLLED) {
        view_draw(view, text, length);
        return;
    }
    kprintf("%c", text[length - 1]);
    if (length > ROW_ROOM)
        view->state = VIEW_WRAPPED;
}

void view_backspace(struct view *view, const char *text)
{
    if (view->state == VIEW_WHOLE)
        kprintf("\b \b");
    else
        view_draw(view, text, strlen(text));
}

void view_finish(struct view *view, const char *text, size_t cursor)
{
    if (view->state == VIEW_SCROLLED)
        kprintf(TO_TEXT ERASE_REST "%s", text);
    else
        kprintf("%s", text + cursor);
}
