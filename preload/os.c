// The system calls behind os.h.
#include "preload/os.h"

#include <cairn/cairn.h>
#include <errno.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "lib/bits.h"

void os_unmap(void *base, size_t size)
{
    int saved = errno;

    // Splitting a mapping fails at vm.max_map_count. Then only the addresses are lost.
    if (size && munmap(base, size) != 0)
        os_purge(base, size);
    errno = saved;
}

void *os_map(size_t size, size_t alignment)
{
    int saved = errno;
    size_t padded;

    if (__builtin_add_overflow(size, alignment - CAIRN_PAGE_SIZE, &padded))
        return NULL;
    char *base = mmap(NULL, padded, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    errno = saved;
    if (base == MAP_FAILED)
        return NULL;

    size_t lead = align_up((uintptr_t)base, alignment) - (uintptr_t)base;
    os_unmap(base, lead);
    os_unmap(base + lead + size, padded - lead - size);
    return base + lead;
}

void *os_remap(void *base, size_t size, size_t new_size)
{
    int saved = errno;
    void *moved = mremap(base, size, new_size, MREMAP_MAYMOVE);

    errno = saved;
    return moved == MAP_FAILED ? NULL : moved;
}

bool os_purge(void *base, size_t size)
{
    int saved = errno;
    bool purged = madvise(base, size, MADV_DONTNEED) == 0;

    errno = saved;
    return purged;
}

bool os_is_mapped(const void *address)
{
    int saved = errno;
    unsigned char resident;
    void *page = (void *)align_down((uintptr_t)address, CAIRN_PAGE_SIZE);
    bool mapped = mincore(page, CAIRN_PAGE_SIZE, &resident) == 0;

    errno = saved;
    return mapped;
}

static size_t soft_limit(int resource)
{
    int saved = errno;
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};

    getrlimit(resource, &limit);
    errno = saved;
    return limit.rlim_cur;
}

size_t os_address_limit(void)
{
    return min_size(soft_limit(RLIMIT_AS), soft_limit(RLIMIT_DATA));
}
