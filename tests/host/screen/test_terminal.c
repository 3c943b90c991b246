// The terminal. Each test draws the changed cells into an array, and compares that with text.
#include <string.h>

#include "drivers/video/terminal.h"
#include "tests/harness/test.h"

#define COLUMNS 10
#define ROWS    3

static struct terminal terminal;
static struct cell screen[ROWS][COLUMNS];

// Returns how many cells had to be drawn.
static unsigned show(const char *text)
{
    for (; *text != '\0'; text++)
        terminal_write(&terminal, *text);
    unsigned drawn = 0;
    for (struct terminal_change change; terminal_take_change(&terminal, &change); drawn++)
        screen[change.row][change.column] = change.cell;
    return drawn;
}

static void start(unsigned scroll_rows)
{
    for (unsigned i = 0; i < ROWS * COLUMNS; i++)
        screen[i / COLUMNS][i % COLUMNS] = (struct cell){' ', COLOUR_GREY, COLOUR_BLACK};
    terminal_init(&terminal, COLUMNS, ROWS, scroll_rows);
}

// Rows end in | and lose their trailing blanks. The cursor shows as _.
static const char *picture(void)
{
    static char text[ROWS * (COLUMNS + 1) + 1];
    char *end = text;
    for (unsigned row = 0; row < ROWS; row++) {
        for (const struct cell *cell = screen[row]; cell != screen[row] + COLUMNS; cell++)
            *end++ = (char)(cell->background == COLOUR_GREY ? '_' : cell->character);
        while (end != text && end[-1] == ' ')
            end--;
        *end++ = '|';
    }
    *end = '\0';
    return text;
}

static const char *after(const char *text)
{
    start(1);
    show(text);
    return picture();
}

TEST(text_wraps_only_when_more_follows)
{
    EXPECT_TEXT(after("0123456789\nab"), "0123456789|ab_||");
    EXPECT_TEXT(after("0123456789ab"), "0123456789|ab_||");
}

TEST(control_characters_move_the_cursor)
{
    EXPECT_TEXT(after("abc\rx"), "x_c|||");
    EXPECT_TEXT(after("a\tb"), "a       b_|||");
    EXPECT_TEXT(after("a\n\b\a"), "a|_||");
}

TEST(backspace_rubs_out_a_wrapped_line)
{
    EXPECT_TEXT(after("0123456789a\b \b\b \b\b \b"), "01234567_|||");
}

TEST(a_full_screen_scrolls_by_the_chosen_distance)
{
    EXPECT_TEXT(after("a\nb\nc\nd"), "b|c|d_|");
    start(2);
    show("a\nb\nc\nd");
    EXPECT_TEXT(picture(), "c|d_||");
}

TEST(a_scroll_draws_only_the_cells_that_differ)
{
    start(1);
    show("same 1\nsame 2\nsame 3");
    EXPECT_EQ(show("\nsame 4"), 3);
    EXPECT_EQ(show(""), 0);
}

TEST(sequences_move_the_cursor_within_the_screen)
{
    EXPECT_TEXT(after("abcd\033[2Dx\033[C"), "abxd_|||");
    EXPECT_TEXT(after("ab\033[99D"), "_b|||");
    EXPECT_TEXT(after("\033[2;3Hx\033[A"), "   _|  x||");
    EXPECT_TEXT(after("\033[99999999999B\033[4294967297C"), "||         _|");
}

TEST(sequences_erase)
{
    EXPECT_TEXT(after("abcd\nef\033[A\033[K"), "ab_|ef||");
    EXPECT_TEXT(after("abcd\033[2D\033[1K"), "  _d|||");
    EXPECT_TEXT(after("0123456789\033[K\n"), "0123456789|_||");
    EXPECT_TEXT(after("abcd\nef\033[A\033[J"), "ab_|||");
    EXPECT_TEXT(after("ab\ncd\033[2J\033[H"), "_|||");
}

TEST(colours_and_bold_last_until_they_are_reset)
{
    after("\033[1;31;44ma\033[22mb\033[mc\033[92md\033[0;38;5;31me");
    EXPECT_EQ(screen[0][0].foreground, COLOUR_RED | COLOUR_BRIGHT);
    EXPECT_EQ(screen[0][1].foreground, COLOUR_RED);
    EXPECT_EQ(screen[0][1].background, COLOUR_BLUE);
    EXPECT_EQ(screen[0][2].foreground, COLOUR_GREY);
    EXPECT_EQ(screen[0][2].background, COLOUR_BLACK);
    EXPECT_EQ(screen[0][3].foreground, COLOUR_GREEN | COLOUR_BRIGHT);
    EXPECT_EQ(screen[0][4].foreground, COLOUR_GREY);
}

TEST(unknown_and_broken_sequences_leave_no_trace)
{
    EXPECT_TEXT(after("a\033[?2J\033(Bb\033[1;2;3;4;5;6;7;8;9Hc\033[3\nd"), "abc|d_||");
}

TEST(a_character_beyond_ascii_takes_one_cell)
{
    EXPECT_TEXT(after("a\xE2\x82\xACz"), "a?z_|||");
}

TEST(drawing_in_steps_gives_the_same_picture_for_any_bytes)
{
    static const char likely[] = "\033\033[[[;0123479ABCDHJKm\n\r\b\t";
    test_seed(1);
    for (unsigned round = 0; round < 500; round++) {
        char text[200] = {0};
        start(1);
        for (size_t i = 0; i + 1 < sizeof(text); i++) {
            text[i] = (char)(test_random(8) ? likely[test_random(sizeof(likely) - 1)]
                                            : (char)(1 + test_random(255)));
            terminal_write(&terminal, text[i]);
            struct terminal_change change;
            if (test_random(2) && terminal_take_change(&terminal, &change)) {
                EXPECT(change.cell.character >= ' ' && change.cell.character <= '~');
                screen[change.row][change.column] = change.cell;
            }
        }
        show("");
        struct cell stepwise[ROWS][COLUMNS];
        memcpy(stepwise, screen, sizeof(screen));
        after(text);
        EXPECT(memcmp(stepwise, screen, sizeof(screen)) == 0);
    }
}

static const char *after_scrolling(bool back)
{
    terminal_scroll_view(&terminal, back);
    show("");
    return picture();
}

TEST(the_view_goes_back_through_the_newest_rows_and_output_returns_it)
{
    static struct cell kept[5][COLUMNS];
    start(1);
    terminal_set_scrollback(&terminal, kept, sizeof(kept));
    show("1\n2\n3\n4\n5\n6\n7\n8\n9\n");
    EXPECT_TEXT(after_scrolling(false), "8|9|_|");
    EXPECT_TEXT(after_scrolling(true), "6|7|8|");
    EXPECT_TEXT(after_scrolling(true), "4|5|6|");
    EXPECT_TEXT(after_scrolling(true), "3|4|5|");
    EXPECT_TEXT(after_scrolling(true), "3|4|5|");
    EXPECT_TEXT(after_scrolling(false), "5|6|7|");
    show("x");
    EXPECT_TEXT(picture(), "8|9|x_|");
}

TEST(rows_that_leave_together_are_all_kept_and_none_without_memory)
{
    static struct cell kept[8][COLUMNS];
    start(2);
    show("a\nb\n1\n");
    EXPECT_TEXT(after_scrolling(true), "1|_||");
    terminal_set_scrollback(&terminal, kept, sizeof(kept));
    show("2\n3\n");
    EXPECT_TEXT(after_scrolling(true), "1|2|3|");
}
