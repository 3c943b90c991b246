// A process whose memory is all locked.
#include <linux/capability.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include "tests/preload/rules/support.h"
#include "tests/preload/usage.h"

// NOLINTBEGIN(clang-analyzer-unix.Malloc)

#define LOCK_LIMIT (8 * MIB)

static size_t locked_bytes(void)
{
    return bytes_in_file("/proc/self/status", "VmLck:");
}

// Root is exempt from the limit, so the process gives up its capabilities first.
static void lock_all_under_limit(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {0};
    struct rlimit limit = {LOCK_LIMIT, LOCK_LIMIT};

    if (setrlimit(RLIMIT_MEMLOCK, &limit) != 0)
        test_skip("this user may not lock 8 MiB");
    EXPECT_EQ(syscall(SYS_capset, &header, none), 0);
    if (mapped_bytes() > 128 * MIB)
        test_skip("the emulator's own memory would be locked");
    EXPECT_EQ(mlockall(MCL_CURRENT | MCL_FUTURE), 0);
}

TEST(mlockall_locks_new_blocks_and_trim_unlocks_freed_ones)
{
    lock_all_under_limit();
    size_t before = locked_bytes();
    void *block = malloc(2 * MIB);

    EXPECT(block && locked_bytes() >= before + 2 * MIB);
    size_t faults = page_faults();
    filled(block, 1, 2 * MIB);
    EXPECT(page_faults() < faults + 16);
    free(block);
    malloc_trim(0);
    EXPECT(locked_bytes() < before + MIB);
}

TEST(the_limit_on_locked_memory_gives_enomem_and_passes)
{
    lock_all_under_limit();
    errno = 0;
    EXPECT_PTR(malloc(LOCK_LIMIT), NULL);
    EXPECT_EQ(errno, ENOMEM);
    free(filled(malloc(MIB), 1, MIB));

    void *block = calloc(MIB, 1);
    EXPECT(block && is_filled(block, 0, MIB));
}

// NOLINTEND(clang-analyzer-unix.Malloc)
