// The calls that inspect and tune the allocator.
#include <errno.h>
#include <limits.h>
#include <malloc.h>
#include <stdio.h>

#include "preload/huge_table.h"
#include "preload/process.h"

static int saturate(size_t value)
{
    return (int)min_size(value, INT_MAX);
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's names are reserved

EXPORT int malloc_trim(size_t pad)
{
    (void)pad;
    return process_trim();
}

// The parameters describe glibc's heap. Like glibc with one that it does not know, this succeeds.
EXPORT int mallopt(int parameter, int value)
{
    (void)parameter;
    (void)value;
    return 1;
}

EXPORT struct mallinfo2 mallinfo2(void)
{
    struct huge_totals huge = huge_table_totals();
    struct cairn_stats stats = {0};

    if (process_heap())
        cairn_heap_stats(process_heap(), &stats);
    return (struct mallinfo2){
        .arena = stats.held_bytes,
        .hblks = huge.blocks,
        .hblkhd = huge.bytes,
        .uordblks = stats.used_bytes,
        .fordblks = stats.held_bytes - stats.used_bytes,
    };
}

EXPORT struct mallinfo mallinfo(void)
{
    struct mallinfo2 info = mallinfo2();

    return (struct mallinfo){
        .arena = saturate(info.arena),
        .hblks = saturate(info.hblks),
        .hblkhd = saturate(info.hblkhd),
        .uordblks = saturate(info.uordblks),
        .fordblks = saturate(info.fordblks),
    };
}

EXPORT void malloc_stats(void)
{
    struct mallinfo2 info = mallinfo2();

    (void)fprintf(stderr, "cairn: held_bytes=%zu used_bytes=%zu huge_blocks=%zu huge_bytes=%zu\n",
                  info.arena, info.uordblks, info.hblks, info.hblkhd);
}

EXPORT int malloc_info(int options, FILE *stream)
{
    if (options != 0) {
        errno = EINVAL;
        return -1;
    }
    struct mallinfo2 info = mallinfo2();
    int written = fprintf(stream,
                          "<malloc version=\"1\">\n"
                          "<total type=\"mmap\" count=\"%zu\" size=\"%zu\"/>\n"
                          "<system type=\"current\" size=\"%zu\"/>\n"
                          "</malloc>\n",
                          info.hblks, info.hblkhd, info.arena);
    return written < 0 ? -1 : 0;
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
