// Poisons the red zones of globals, from a constructor that the compiler adds to each file.
#include "kernel/debug/kasan/globals.h"

#include "kernel/core/bug.h"
#include "kernel/core/panic.h"
#include "kernel/debug/kasan/access.h"
#include "lib/bits.h"
#include "lib/format.h"
#include "mm/shadow/shadow.h"

#define MOST_FILES 4096
#define TEXT_SIZE  128

// The compiler lays these two out.
struct location {
    const char *file;
    int line; // 0 if it is not known
    int column;
};

struct global {
    uintptr_t start;
    size_t size;
    size_t padded_size;
    const char *name;
    const char *module;
    uintptr_t has_dynamic_initialiser;
    const struct location *location; // null for a string literal
    uintptr_t one_definition_mark;
};

// The compiler gives no red zone to a global that is aligned above 64 bytes, or that several files
// define. In an APP, scripts/app/red_zones.py pads those and lists them here.
struct unlisted_global {
    struct global global;
    size_t bytes_before;
};
extern const struct unlisted_global unlisted_globals_start[], unlisted_globals_end[];

static struct file {
    const struct global *globals;
    size_t count;
} files[MOST_FILES];
static size_t file_count;

void __asan_register_globals(const struct global *globals, size_t count);
void __asan_unregister_globals(const struct global *globals, size_t count);
void __asan_before_dynamic_init(const char *module);
void __asan_after_dynamic_init(void);

// Other CPUs are running, so the global's own bytes must not be poisoned even for a moment. Nor are
// they unpoisoned, since a constructor that ran earlier may have poisoned them.
static void poison_red_zone(const struct global *global)
{
    size_t whole_size = align_down(global->size, SHADOW_GRANULE);
    size_t granules_size = align_up(global->size, SHADOW_GRANULE);
    shadow_unpoison(global->start + whole_size, global->size - whole_size);
    shadow_poison(global->start + granules_size, global->padded_size - granules_size,
                  SHADOW_GLOBAL);
}

void __asan_register_globals(const struct global *globals, size_t count)
{
    if (file_count == MOST_FILES)
        panic("the debug kernel has room for the globals of %d files", MOST_FILES);
    files[file_count++] = (struct file){globals, count};
    for (const struct global *global = globals; global < globals + count; global++)
        poison_red_zone(global);
    // The leak search skips poisoned memory. The sizes in this list could pass for PHYSICAL
    // pointers.
    shadow_poison((uintptr_t)globals, count * sizeof(*globals), SHADOW_GLOBAL);
}

__attribute__((constructor)) static void register_unlisted_globals(void)
{
    for (const struct unlisted_global *at = unlisted_globals_start; at < unlisted_globals_end;
         at++) {
        shadow_poison(at->global.start - at->bytes_before, at->bytes_before, SHADOW_GLOBAL);
        poison_red_zone(&at->global);
    }
}

// The kernel never exits, so nothing calls this.
void __asan_unregister_globals(const struct global *globals, size_t count)
{
    (void)globals;
    (void)count;
}

// The order in which C++ globals are constructed is not checked.
void __asan_before_dynamic_init(const char *module)
{
    (void)module;
}

void __asan_after_dynamic_init(void) {}

static const struct global *nearer(const struct global *a, const struct global *b,
                                   uintptr_t address)
{
    bool keep = a && access_distance(address, a->start, a->size) <=
                         access_distance(address, b->start, b->size);
    return keep ? a : b;
}

static const struct global *find_nearest(uintptr_t address)
{
    const struct global *nearest = NULL;
    for (const struct file *file = files; file < files + file_count; file++) {
        for (size_t i = 0; i < file->count; i++)
            nearest = nearer(nearest, &file->globals[i], address);
    }
    for (const struct unlisted_global *at = unlisted_globals_start; at < unlisted_globals_end; at++)
        nearest = nearer(nearest, &at->global, address);
    return nearest;
}

bool globals_hold(uintptr_t address)
{
    const struct global *global = find_nearest(address);
    return global && address - global->start < global->size;
}

static const char *without_folders(const char *path)
{
    for (const char *at = path; *at != '\0'; at++) {
        if (*at == '/')
            path = at + 1;
    }
    return path;
}

void globals_describe(uintptr_t address)
{
    const struct global *global = find_nearest(address);
    if (!global)
        return;
    char text[TEXT_SIZE] = "string literal";
    if (global->location)
        format_text(text, sizeof(text), "global \"%s\"", global->name);
    access_add_place(address, global->start, global->size, text);
    if (!global->location)
        return;
    format_escape(text, sizeof(text), without_folders(global->location->file));
    if (global->location->line != 0)
        bug_add("defined on line %d of %s", global->location->line, text);
    else
        bug_add("defined in %s", text);
}
