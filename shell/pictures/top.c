// The `top` command: ranks live bytes by name and by caller.
#include <cairn/kernel.h>

#include "kernel/core/symbols.h"
#include "kernel/kmalloc/live_blocks.h"
#include "lib/assert.h"
#include "lib/bits.h"
#include "lib/config.h"
#include "lib/format.h"
#include "lib/string.h"
#include "shell/pictures/figures.h"
#include "shell/pictures/row.h"
#include "shell/pictures/tally.h"
#include "shell/shell.h"

#define DEFAULT_ROWS 8
#define MOST_ROWS    100
#define GAUGE_WIDTH  12
#define PLACE_SIZE   32

struct ranking {
    const char *title;
    live_blocks_visitor *count; // its context is a tally
    void (*add_label)(struct row *row, const union tally_key *key);
};

static void count_by_name(const struct live_blocks *live, void *tally)
{
    union tally_key key = {0};
    if (live->name)
        memcpy(key.name, live->name, strnlen(live->name, sizeof(key.name) - 1));
    tally_add(tally, &key, live->bytes, live->count);
}

static void add_name(struct row *row, const union tally_key *key)
{
    if (key->name[0] == '\0')
        row_add(row, INK_PLAIN, "(no name)");
    else
        row_add_name(row, key->name);
}

// The key is the line and not the address, since one line may be compiled into several calls.
static void count_by_caller(const struct live_blocks *live, void *tally)
{
    union tally_key key = {0};
    if (live->caller != 0) {
        struct symbol symbol = symbols_find(live->caller);
        key.caller.function = symbol.function;
        key.caller.file = symbol.file;
        key.caller.line = symbol.line;
    }
    tally_add(tally, &key, live->bytes, live->count);
}

static const char *without_folders(const char *path)
{
    for (const char *slash; (slash = strchr(path, '/'));)
        path = slash + 1;
    return path;
}

// A long function name is cut short, so that the file and line still fit.
static void add_caller(struct row *row, const union tally_key *key)
{
    ASSERT(row->columns + PLACE_SIZE + sizeof("...") <= ROW_COLUMNS);
    const char *function = key->caller.function ? key->caller.function : "(the kernel itself)";
    char place[PLACE_SIZE] = "";
    if (key->caller.file)
        format_text(place, sizeof(place), " %.24s:%u", without_folders(key->caller.file),
                    key->caller.line);
    size_t room = ROW_COLUMNS - row->columns - strlen(place);
    if (strlen(function) <= room)
        row_add(row, INK_NAME, "%s", function);
    else
        row_add(row, INK_NAME, "%.*s...", (int)(room - strlen("...")), function);
    row_add(row, INK_PLAIN, "%s", place);
}

static void add_figures(struct row *row, const struct tally_entry *entry, size_t all_bytes)
{
    row_add(row, INK_PLAIN, "%10zu %8zu ", entry->bytes, entry->blocks);
    row_add_gauge(row, GAUGE_WIDTH, INK_USED, '#', entry->bytes, all_bytes);
    row_add(row, INK_PLAIN, " %4s  ", figures_percent(entry->bytes, all_bytes).text);
}

static void print_ranking(const struct ranking *ranking, struct tally *tally, size_t rows)
{
    memset(tally, 0, sizeof(*tally));
    live_blocks_visit(ranking->count, tally);
    if (tally_start_recount(tally))
        live_blocks_visit(ranking->count, tally);

    row_print_text(INK_TITLE, "%10s %8s %-*s %4s  %s", "bytes", "blocks", GAUGE_WIDTH + 2, " share",
                   "", ranking->title);
    struct row row = {0};
    struct tally_entry entry = {0};
    struct tally_entry rest = {.bytes = tally->bytes, .blocks = tally->blocks};
    for (; rows > 0 && tally_take_heaviest(tally, &entry); rows--) {
        add_figures(&row, &entry, tally->bytes);
        ranking->add_label(&row, &entry.key);
        row_print(&row);
        rest.bytes -= entry.bytes;
        rest.blocks -= entry.blocks;
    }
    if (rest.blocks == 0)
        return;
    add_figures(&row, &rest, tally->bytes);
    row_add(&row, INK_PLAIN, "(all others)");
    row_print(&row);
    if (tally->most_missed > entry.bytes)
        row_print_text(INK_PLAIN, "Too many %ss to rank all: one of the others may have %zu bytes.",
                       ranking->title, tally->most_missed);
}

static bool top(const char *const *arguments)
{
    static const struct ranking by_name = {"name", count_by_name, add_name};
    static const struct ranking by_caller = {"caller", count_by_caller, add_caller};

    uint32_t rows = DEFAULT_ROWS;
    if (arguments[0] && !shell_parse_number("top: ROWS", arguments[0], 1, MOST_ROWS, &rows))
        return false;
    if (!kheap_check()) {
        kprintf("top: a damaged heap cannot be counted\n");
        return false;
    }
    struct tally tally;
    print_ranking(&by_name, &tally, rows);
    if (KASAN_ENABLED)
        print_ranking(&by_caller, &tally, rows);
    kprintf("top: %zu blocks, %zu bytes%s\n", tally.blocks, tally.bytes,
            KASAN_ENABLED ? "" : "; callers need `make DEBUG=1`");
    return true;
}

SHELL_COMMAND(top, .usage = "[ROWS]", .summary = "rank live bytes by name and by caller",
              .details =
                  "The normal kernel ranks the usable bytes of the kernel heap's blocks by name.\n"
                  "The debug kernel ranks the bytes asked of every allocator, by the line that\n"
                  "asked as well. Each list has at most ROWS rows: 1 to 100, or else 8.\n",
              .max_arguments = 1, .run = top);
