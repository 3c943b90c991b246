// Interprets a subset of ECMA-48 (ANSI escapes). It keeps two grids: what the screen should show,
// and what it does show.
//
// Only `terminal_init` asserts: the rest also prints the report of a failed assertion.
#include "drivers/video/terminal.h"

#include "lib/assert.h"
#include "lib/string.h"

#define ESCAPE        '\x1B'
#define TAB_WIDTH     8U
#define MAX_PARAMETER 9999U

#define UTF8_FIRST_LEAD_BYTE 0xC0

// The parameters of SGR, select graphic rendition.
enum rendition {
    RESET = 0,
    BOLD = 1,
    REVERSED = 7,
    NOT_BOLD = 22,
    NOT_REVERSED = 27,
    FOREGROUND = 30,
    EXTENDED_FOREGROUND = 38,
    DEFAULT_FOREGROUND = 39,
    BACKGROUND = 40,
    EXTENDED_BACKGROUND = 48,
    DEFAULT_BACKGROUND = 49,
    BRIGHT_FOREGROUND = 90,
};

// The parameter of ED and EL, erase in display and in line.
enum erasure {
    FROM_CURSOR,
    TO_CURSOR,
    EVERYTHING,
};

static const struct terminal_pen default_pen = {.foreground = COLOUR_GREY};
static const struct cell blank = {.character = ' ', .foreground = COLOUR_GREY};

static unsigned at_most(unsigned value, unsigned limit)
{
    return value < limit ? value : limit;
}

static unsigned cell_count(const struct terminal *terminal)
{
    return terminal->rows * terminal->columns;
}

static unsigned cursor_column(const struct terminal *terminal)
{
    return at_most(terminal->column, terminal->columns - 1);
}

static unsigned cursor_index(const struct terminal *terminal)
{
    return terminal->row * terminal->columns + cursor_column(terminal);
}

static void mark_stale(struct terminal *terminal, unsigned start, unsigned end)
{
    bool was_empty = terminal->stale_start == terminal->stale_end;
    if (was_empty || start < terminal->stale_start)
        terminal->stale_start = start;
    if (was_empty || end > terminal->stale_end)
        terminal->stale_end = end;
}

static void mark_cursor_stale(struct terminal *terminal)
{
    mark_stale(terminal, cursor_index(terminal), cursor_index(terminal) + 1);
}

static void fill(struct terminal *terminal, unsigned start, unsigned end, struct cell cell)
{
    for (unsigned i = start; i < end; i++)
        terminal->cells[i] = cell;
    mark_stale(terminal, start, end);
}

static struct cell swap_colours(struct cell cell)
{
    return (struct cell){cell.character, cell.background, cell.foreground & COLOUR_GREY};
}

static void keep_row(struct terminal *terminal, unsigned row)
{
    struct terminal_scrollback *kept = &terminal->scrollback;
    unsigned columns = terminal->columns;
    if (kept->capacity == 0)
        return;
    memcpy(kept->cells + (size_t)kept->next * columns, terminal->cells + (size_t)row * columns,
           columns * sizeof(struct cell));
    kept->next = (kept->next + 1) % kept->capacity;
    kept->count = at_most(kept->count + 1, kept->capacity);
}

static void scroll(struct terminal *terminal)
{
    for (unsigned row = 0; row < terminal->scroll_rows; row++)
        keep_row(terminal, row);
    unsigned lost = terminal->scroll_rows * terminal->columns;
    unsigned kept = cell_count(terminal) - lost;
    memmove(terminal->cells, terminal->cells + lost, kept * sizeof(struct cell));
    fill(terminal, kept, kept + lost, blank);
    mark_stale(terminal, 0, kept);
    terminal->row -= terminal->scroll_rows;
}

static void start_next_row(struct terminal *terminal)
{
    terminal->column = 0;
    if (++terminal->row == terminal->rows)
        scroll(terminal);
}

static void print(struct terminal *terminal, char character)
{
    if (terminal->column == terminal->columns) {
        start_next_row(terminal);
        terminal->wraps++;
    }
    const struct terminal_pen *pen = &terminal->pen;
    unsigned foreground = pen->bold ? pen->foreground | COLOUR_BRIGHT : pen->foreground;
    struct cell cell = {character, foreground % COLOURS, pen->background & COLOUR_GREY};
    unsigned index = cursor_index(terminal);
    fill(terminal, index, index + 1, pen->reversed ? swap_colours(cell) : cell);
    terminal->column++;
}

// Backspace. In a line that has wrapped it moves up a row, so that the whole line can be erased.
static void step_back(struct terminal *terminal)
{
    if (terminal->column > 0) {
        terminal->column--;
    } else if (terminal->wraps > 0 && terminal->row > 0) {
        terminal->wraps--;
        terminal->row--;
        terminal->column = terminal->columns - 1;
    }
}

static void obey_control(struct terminal *terminal, char control)
{
    switch (control) {
    case '\n':
        start_next_row(terminal);
        terminal->wraps = 0;
        break;
    case '\r':
        terminal->column = 0;
        break;
    case '\b':
        step_back(terminal);
        break;
    case '\t':
        terminal->column =
            at_most((terminal->column / TAB_WIDTH + 1) * TAB_WIDTH, terminal->columns);
        break;
    default:
        break;
    }
}

static bool is_colour(unsigned code, enum rendition first)
{
    return code >= first && code <= (unsigned)first + COLOUR_GREY;
}

static void change_pen(struct terminal_pen *pen, unsigned code)
{
    if (code == RESET)
        *pen = default_pen;
    else if (code == BOLD || code == NOT_BOLD)
        pen->bold = code == BOLD;
    else if (code == REVERSED || code == NOT_REVERSED)
        pen->reversed = code == REVERSED;
    else if (code == DEFAULT_FOREGROUND)
        pen->foreground = default_pen.foreground;
    else if (code == DEFAULT_BACKGROUND)
        pen->background = default_pen.background;
    else if (is_colour(code, FOREGROUND))
        pen->foreground = (uint8_t)(code - FOREGROUND);
    else if (is_colour(code, BRIGHT_FOREGROUND))
        pen->foreground = (uint8_t)(code - BRIGHT_FOREGROUND + COLOUR_BRIGHT);
    else if (is_colour(code, BACKGROUND))
        pen->background = (uint8_t)(code - BACKGROUND);
}

static void select_rendition(struct terminal *terminal)
{
    for (unsigned i = 0; i <= terminal->sequence.last; i++) {
        unsigned code = terminal->sequence.parameters[i];
        if (code == EXTENDED_FOREGROUND || code == EXTENDED_BACKGROUND)
            return; // the numbers that follow are a colour, not codes
        change_pen(&terminal->pen, code);
    }
}

// The cursor lies between `start` and `end`.
static void erase(struct terminal *terminal, unsigned start, unsigned end)
{
    unsigned part = terminal->sequence.parameters[0];
    if (part == FROM_CURSOR)
        fill(terminal, terminal->row * terminal->columns + terminal->column, end, blank);
    else if (part == TO_CURSOR)
        fill(terminal, start, cursor_index(terminal) + 1, blank);
    else if (part == EVERYTHING)
        fill(terminal, start, end, blank);
}

static void move_to(struct terminal *terminal, unsigned column, unsigned row)
{
    terminal->column = at_most(column, terminal->columns - 1);
    terminal->row = at_most(row, terminal->rows - 1);
}

// Returns a parameter that is a count or a position. One that is missing or 0 means 1.
static unsigned count_at(const struct terminal *terminal, unsigned position)
{
    unsigned count = terminal->sequence.parameters[position];
    return count == 0 ? 1 : count;
}

static void obey_sequence(struct terminal *terminal, char command)
{
    unsigned column = terminal->column;
    unsigned row = terminal->row;
    unsigned count = count_at(terminal, 0);
    switch (command) {
    case 'A':
        move_to(terminal, column, row - at_most(count, row));
        break;
    case 'B':
        move_to(terminal, column, row + count);
        break;
    case 'C':
        move_to(terminal, column + count, row);
        break;
    case 'D':
        move_to(terminal, column - at_most(count, column), row);
        break;
    case 'H':
        move_to(terminal, count_at(terminal, 1) - 1, count - 1);
        terminal->wraps = 0;
        break;
    case 'J':
        erase(terminal, 0, cell_count(terminal));
        break;
    case 'K':
        erase(terminal, row * terminal->columns, (row + 1) * terminal->columns);
        break;
    case 'm':
        select_rendition(terminal);
        break;
    default:
        break;
    }
}

static void continue_sequence(struct terminal *terminal, char character)
{
    struct terminal_sequence *sequence = &terminal->sequence;
    if (character >= '0' && character <= '9') {
        unsigned *parameter = &sequence->parameters[sequence->last];
        *parameter = at_most(*parameter * 10 + (unsigned)(character - '0'), MAX_PARAMETER);
    } else if (character == ';' && sequence->last + 1 < TERMINAL_MAX_PARAMETERS) {
        sequence->last++;
    } else if (character < '@') {
        sequence->unknown = true;
    } else {
        sequence->state = TERMINAL_IN_TEXT;
        if (!sequence->unknown)
            obey_sequence(terminal, character);
    }
}

static void take_printable(struct terminal *terminal, char character)
{
    struct terminal_sequence *sequence = &terminal->sequence;
    if (sequence->state == TERMINAL_IN_TEXT)
        print(terminal, character);
    else if (sequence->state == TERMINAL_IN_SEQUENCE)
        continue_sequence(terminal, character);
    else if (character == '[')
        sequence->state = TERMINAL_IN_SEQUENCE;
    else if (character >= '0') // the final byte of another escape; lower ones are intermediate
        sequence->state = TERMINAL_IN_TEXT;
}

static void show_kept_rows(struct terminal *terminal, unsigned rows)
{
    if (terminal->scrollback.in_view != rows)
        mark_stale(terminal, 0, cell_count(terminal));
    terminal->scrollback.in_view = rows;
}

void terminal_scroll_view(struct terminal *terminal, bool back)
{
    unsigned step = (terminal->rows + 1) / 2;
    unsigned rows = terminal->scrollback.in_view;
    show_kept_rows(terminal, back ? at_most(rows + step, terminal->scrollback.count)
                                  : rows - at_most(step, rows));
}

void terminal_set_scrollback(struct terminal *terminal, void *memory, size_t size)
{
    size_t rows = size / (terminal->columns * sizeof(struct cell));
    terminal->scrollback =
        (struct terminal_scrollback){.cells = memory, .capacity = (unsigned)rows};
}

void terminal_write(struct terminal *terminal, char character)
{
    show_kept_rows(terminal, 0);
    mark_cursor_stale(terminal);
    if (character == ESCAPE) {
        terminal->sequence = (struct terminal_sequence){.state = TERMINAL_AFTER_ESCAPE};
    } else if (character >= ' ' && character <= '~') {
        take_printable(terminal, character);
    } else {
        // This ends any sequence, so that a broken one cannot swallow the next line.
        terminal->sequence.state = TERMINAL_IN_TEXT;
        if ((uint8_t)character >= UTF8_FIRST_LEAD_BYTE)
            print(terminal, '?');
        else
            obey_control(terminal, character);
    }
    mark_cursor_stale(terminal);
}

void terminal_init(struct terminal *terminal, unsigned columns, unsigned rows, unsigned scroll_rows)
{
    ASSERT(columns > 0);
    ASSERT(scroll_rows >= 1 && scroll_rows <= rows);
    memset(terminal, 0, sizeof(*terminal));
    terminal->columns = at_most(columns, TERMINAL_MAX_COLUMNS);
    terminal->rows = at_most(rows, TERMINAL_MAX_ROWS);
    terminal->scroll_rows = at_most(scroll_rows, terminal->rows);
    terminal->pen = default_pen;
    fill(terminal, 0, cell_count(terminal), blank);
    terminal_assume_black(terminal);
}

void terminal_assume_black(struct terminal *terminal)
{
    for (unsigned i = 0; i < cell_count(terminal); i++)
        terminal->shown[i] = blank;
    mark_stale(terminal, 0, cell_count(terminal));
}

static bool look_alike(struct cell first, struct cell second)
{
    return first.character == second.character && first.foreground == second.foreground &&
           first.background == second.background;
}

static struct cell cell_in_view(const struct terminal *terminal, unsigned index)
{
    const struct terminal_scrollback *kept = &terminal->scrollback;
    unsigned columns = terminal->columns;
    if (index < kept->in_view * columns) {
        unsigned top_row = kept->next + kept->capacity - kept->in_view;
        return kept->cells[(top_row * columns + index) % (kept->capacity * columns)];
    }
    index -= kept->in_view * columns;
    struct cell cell = terminal->cells[index];
    return index == cursor_index(terminal) ? swap_colours(cell) : cell;
}

bool terminal_take_change(struct terminal *terminal, struct terminal_change *change)
{
    while (terminal->stale_start < terminal->stale_end) {
        unsigned i = terminal->stale_start++;
        struct cell cell = cell_in_view(terminal, i);
        if (!look_alike(cell, terminal->shown[i])) {
            terminal->shown[i] = cell;
            *change = (struct terminal_change){i % terminal->columns, i / terminal->columns, cell};
            return true;
        }
    }
    return false;
}
