// One row of a picture: put together in memory, and then printed whole. Colour only repeats what
// the characters say, and the `colour` command turns it off.
#ifndef SHELL_PICTURES_ROW_H
#define SHELL_PICTURES_ROW_H

#include <stddef.h>
#include <stdint.h>

#define ROW_COLUMNS   80
#define ROW_CODE_SIZE sizeof("\033[0;00;00m")

// The colour and style of a piece of text.
enum ink {
    INK_PLAIN,
    INK_TITLE,
    INK_FAINT,
    INK_NAME,
    // For the cells of a drawing. All but free ones fill their background too.
    INK_USED,
    INK_PARTLY_USED,
    INK_FREE,
    INK_SLAB,
    INK_KERNEL,
    INK_FIRMWARE,
};

// All zeros is an empty row.
struct row {
    size_t columns;
    size_t length;
    enum ink ink;
    char text[(ROW_COLUMNS + 1) * ROW_CODE_SIZE]; // enough for a change of ink in every column
};

// What passes the last column is dropped.
__attribute__((format(printf, 3, 4))) void row_add(struct row *row, enum ink ink,
                                                   const char *format, ...);

// Adds a user's name, escaped and in quotes. If the row is too short for it, "..." follows.
void row_add_name(struct row *row, const char *name);

// Adds a bar that is filled to `part` of `whole`. It looks empty or full only if it is.
void row_add_gauge(struct row *row, size_t width, enum ink ink, char mark, uint64_t part,
                   uint64_t whole);

// Prints the row, and empties it for the next. The caller holds no lock.
void row_print(struct row *row);

// Prints a row that has one ink.
__attribute__((format(printf, 2, 3))) void row_print_text(enum ink ink, const char *format, ...);

#endif
