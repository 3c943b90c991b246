// Looks addresses up in the tables, which lie one after another:
//
//     counts | functions | unwind rules | lines | places | strings
//
// The first three are sorted, and a row holds from its address up to that of the next.
#include "kernel/core/symbols.h"

#include <stddef.h>

#include "lib/config.h"

#define NO_PLACE   0x7FFFFFFFU
#define IN_LIBRARY 0x80000000U // in a row of lines: the C or C++ library was left out of the place
#define LINE_HINTS 256

struct row {
    uintptr_t address;
    union {
        uint32_t name; // an offset into the strings
        struct unwind_rule rule;
        uint32_t place;
    };
};

struct place {
    uint32_t function; // an offset into the strings, as is `file`
    uint32_t file;
    uint32_t line;
    uint32_t caller; // the place where the function was inlined
};

enum table {
    FUNCTIONS,
    RULES,
    LINES,
    PLACES,
    TABLES
};

extern const struct {
    uint32_t counts[TABLES];
    struct row rows[];
} symbol_tables;

static const void *start_of(enum table table)
{
    const struct row *start = symbol_tables.rows;
    for (enum table earlier = FUNCTIONS; earlier < table; earlier++)
        start += symbol_tables.counts[earlier];
    return start;
}

static const char *string_at(uint32_t offset)
{
    const struct place *places = start_of(PLACES);
    return (const char *)(places + symbol_tables.counts[PLACES]) + offset;
}

// Returns null if no row covers the address.
static const struct row *find_row(enum table table, uintptr_t address)
{
    const struct row *rows = start_of(table);
    size_t low = 0;
    size_t high = symbol_tables.counts[table];
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (rows[middle].address <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low > 0 ? &rows[low - 1] : NULL;
}

static const struct place *place_at(uint32_t index)
{
    return (const struct place *)start_of(PLACES) + index;
}

// Each allocation looks up its callers, which are mostly those of an earlier one. A hint is only
// trusted once it is checked, so CPUs may race to write it.
static const struct row *find_line(uintptr_t address)
{
    static const struct row *hints[LINE_HINTS];
    const struct row **hint = &hints[address % LINE_HINTS];
    const struct row *row = __atomic_load_n(hint, __ATOMIC_RELAXED);
    if (row && row->address <= address && address < row[1].address)
        return row;
    row = find_row(LINES, address);
    __atomic_store_n(hint, row, __ATOMIC_RELAXED); // never the last row, which ends the table
    return row;
}

static uint32_t place_index_of(uintptr_t address)
{
    const struct row *line = CAIRN_DEBUG || symbols_is_in_app(address) ? find_line(address) : NULL;
    return line ? line->place & ~IN_LIBRARY : NO_PLACE;
}

static struct symbol symbol_of_place(uint32_t index)
{
    const struct place *place = place_at(index);
    return (struct symbol){
        .function = string_at(place->function),
        .file = string_at(place->file),
        .line = place->line,
        .caller = place->caller,
    };
}

struct symbol symbols_find(uintptr_t address)
{
    uint32_t index = place_index_of(address);
    struct symbol symbol = index != NO_PLACE ? symbol_of_place(index) : (struct symbol){0};
    if (CAIRN_DEBUG && symbol.file)
        return symbol;
    const struct row *function = find_row(FUNCTIONS, address);
    symbol.function = symbols_function_at(address);
    symbol.has_offset = true;
    symbol.offset = function ? address - function->address : address;
    symbol.caller = NO_PLACE;
    return symbol;
}

bool symbols_is_library(uintptr_t address)
{
    const struct row *line = symbols_is_in_app(address) ? find_line(address) : NULL;
    return line && (line->place & IN_LIBRARY);
}

const char *symbols_app_file(uintptr_t address)
{
    uint32_t index = place_index_of(address);
    if (index == NO_PLACE)
        return NULL;
    const struct place *place = place_at(index);
    while (place->caller != NO_PLACE)
        place = place_at(place->caller);
    return string_at(place->file);
}

const char *symbols_function_at(uintptr_t address)
{
    const struct row *function = find_row(FUNCTIONS, address);
    return function ? string_at(function->name) : "?";
}

bool symbols_step_out(struct symbol *symbol)
{
    if (symbol->caller == NO_PLACE)
        return false;
    *symbol = symbol_of_place(symbol->caller);
    return true;
}

struct unwind_rule symbols_unwind_rule(uintptr_t address)
{
    const struct row *row = find_row(RULES, address);
    return row ? row->rule : (struct unwind_rule){0};
}
