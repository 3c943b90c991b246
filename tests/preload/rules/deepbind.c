// Whose blocks a library gets when it is opened with RTLD_DEEPBIND.
#include <dlfcn.h>
#include <stdio.h>

#include "tests/preload/plugin.h"
#include "tests/preload/rules/support.h"

static const struct plugin *open_plugin(const char *name, int flags)
{
    char path[64];

    (void)snprintf(path, sizeof path, "$ORIGIN/%s%zu.so", name, sizeof(void *) * 8);
    void *library = dlopen(path, RTLD_NOW | flags);
    EXPECT(library);
    return dlsym(library, "plugin");
}

static bool is_cairns(void *block)
{
    EXPECT(block);
    return malloc_usable_size(block) != 0;
}

static void expect_one_allocator(const struct plugin *library)
{
    void *block = library->allocate(100);

    EXPECT(is_cairns(block));
    library->release(block);
    EXPECT(!is_cairns(block));
}

TEST(an_ordinary_library_shares_the_heap)
{
    expect_one_allocator(open_plugin("plugin", 0));
}

TEST(a_deepbind_library_calls_glibcs_malloc_but_its_strdup_does_not)
{
    const struct plugin *library = open_plugin("plugin", RTLD_DEEPBIND);
    void *block = library->allocate(100);

    EXPECT(!is_cairns(block));
    library->release(block);
    EXPECT(is_cairns(library->duplicate("text")));
}

TEST(freeing_a_deepbind_librarys_block_aborts)
{
    expect_free_aborts(open_plugin("plugin", RTLD_DEEPBIND)->allocate(100), "BUG: invalid-free");
}

TEST(a_deepbind_library_that_links_to_cairn_shares_the_heap)
{
    expect_one_allocator(open_plugin("linked-plugin", RTLD_DEEPBIND));
}
