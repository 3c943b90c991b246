// A second free into pages that the heap has given back, whose report depends on who has them now.
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/preload/rules/support.h"

#define PAGE_SIZE (4 * KIB)

// NOLINTBEGIN(clang-analyzer-unix.Malloc)

void expect_free_aborts(void *block, const char *text)
{
    char report[256] = "";
    int ends[2];
    int status = 0;

    EXPECT_EQ(pipe(ends), 0);
    if (fork() == 0) {
        prctl(PR_SET_DUMPABLE, 0);
        dup2(ends[1], STDERR_FILENO);
        free(block);
        _exit(0);
    }
    wait(&status);
    EXPECT(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
    EXPECT(read(ends[0], report, sizeof report - 1) > 0 && strstr(report, text));
}

// Returns a freed block that had a bucket to itself, too large to be kept as a spare.
static void *freed_block(void)
{
    void *volatile block = malloc(900 * KIB);

    free(block);
    return block;
}

TEST(a_second_free_into_retained_pages_is_a_double_free)
{
    expect_free_aborts(freed_block(), "BUG: double-free");
}

TEST(a_second_free_into_unmapped_pages_is_a_double_free)
{
    void *block = freed_block();

    malloc_trim(0);
    expect_free_aborts(block, "BUG: double-free");
}

TEST(a_free_into_pages_that_the_program_has_mapped_since_is_an_invalid_free)
{
    void *block = freed_block();
    void *page = (void *)align_down((uintptr_t)block, PAGE_SIZE);

    malloc_trim(0);
    EXPECT_PTR(mmap(page, PAGE_SIZE, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), page);
    expect_free_aborts(block, "BUG: invalid-free");
}

// NOLINTEND(clang-analyzer-unix.Malloc)
