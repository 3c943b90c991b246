// Shows the line that is being edited, on terminals of any width from 80 columns.
#ifndef SHELL_VIEW_H
#define SHELL_VIEW_H

#include <stdbool.h>
#include <stddef.h>

struct view {
    enum {
        VIEW_WHOLE,    // the line is on one row
        VIEW_WRAPPED,  // it was typed on past the row, and the terminal may have wrapped it
        VIEW_SCROLLED, // one row shows a part of it
    } state;
    size_t first; // the offset of the first byte that the row shows
};

// True for a UTF-8 continuation byte, where the cursor never stops.
static inline bool continues_character(char byte)
{
    return ((unsigned char)byte & 0xC0) == 0x80;
}

// Prints the prompt at the start of a row.
void view_start(struct view *view);

// Call these after adding one byte, or erasing one ASCII character, with the cursor at the line's
// end. They avoid escape sequences where they can.
void view_append(struct view *view, const char *text);
void view_backspace(struct view *view, const char *text);

// Redraws the row after any other change.
void view_draw(struct view *view, const char *text, size_t cursor);

// Leaves the whole line on the terminal, with the cursor after it.
void view_finish(struct view *view, const char *text, size_t cursor);

#endif
