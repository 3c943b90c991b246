// Poisons the red zones of globals, from a constructor that the compiler adds to each file.
#include "kernel/debug/kasan/globals.h"

#include "kernel/core/bug.h"
#include "kernel/core/panic.h"
#include "kernel/debug/kasan/access.h"
#include "lib/bits.h"
#include "lib/format.h"
#include "mm/shadow/shadow.h"

#define MOST_FILES 1024
#define TEXT_SIZE  128

// The compiler lays these two out.
struct location {
    const char *file;
    int line;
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

static struct file {
    const struct global *globals;
    size_t count;
} files[MOST_FILES];
static size_t file_count;

void __asan_register_globals(const struct global *globals, size_t count);
void __asan_unregister_globals(const struct global *globals, size_t count);
void __asan_before_dynamic_init(const char *module);
void __asan_after_dynamic_init(void);

void __asan_register_globals(const struct global *globals, size_t count)
{
    if (file_count == MOST_FILES)
        panic("the debug kernel has room for the globals of %d files", MOST_FILES);
    files[file_count++] = (struct file){globals, count};
    for (const struct global *global = globals; global < globals + count; global++) {
        // Other CPUs are running, so the global's own bytes must not be poisoned even for a moment.
        size_t granules_size = align_up(global->size, SHADOW_GRANULE);
        shadow_unpoison(global->start, global->size);
        shadow_poison(global->start + granules_size, global->padded_size - granules_size,
                      SHADOW_GLOBAL);
    }
    // The leak search skips poisoned memory. The sizes in this list could pass for PHYSICAL
    // pointers.
    shadow_poison((uintptr_t)globals, count * sizeof(*globals), SHADOW_GLOBAL);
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

static const struct global *find_nearest(uintptr_t address)
{
    const struct global *nearest = NULL;
    size_t least = SIZE_MAX;
    for (const struct file *file = files; file < files + file_count; file++) {
        for (size_t i = 0; i < file->count; i++) {
            const struct global *global = &file->globals[i];
            size_t distance = access_distance(address, global->start, global->size);
            if (distance < least) {
                least = distance;
                nearest = global;
            }
        }
    }
    return nearest;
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
    if (global->location)
        bug_add("defined on line %d of %s", global->location->line,
                format_escape(text, sizeof(text), without_folders(global->location->file)));
}
