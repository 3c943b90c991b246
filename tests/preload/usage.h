// What the calling process has of the system's memory. Nothing here allocates.
#ifndef TESTS_PRELOAD_USAGE_H
#define TESTS_PRELOAD_USAGE_H

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

// Returns the value of a line such as "VmSize:  1024 kB".
static inline size_t bytes_in_file(const char *path, const char *label)
{
    char text[4096] = "";
    int file = open(path, O_RDONLY);

    if (file < 0 || read(file, text, sizeof text - 1) < 0 || !strstr(text, label))
        abort();
    close(file);
    return strtoul(strstr(text, label) + strlen(label), NULL, 10) * 1024;
}

static inline size_t mapped_bytes(void)
{
    return bytes_in_file("/proc/self/status", "VmSize:");
}

static inline size_t resident_bytes(void)
{
    return bytes_in_file("/proc/self/smaps_rollup", "Rss:");
}

static inline size_t page_faults(void)
{
    struct rusage usage;

    getrusage(RUSAGE_SELF, &usage);
    return (size_t)usage.ru_minflt;
}

#endif
