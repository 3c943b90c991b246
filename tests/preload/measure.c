// Runs one workload and prints a figure, so that the library can be compared with glibc.
// Sizes are in bytes.
//
//   measure faults HOW COUNT LEAST MOST  page faults of rounds that fill and free COUNT buffers
//   measure mapped THREADS               address space of a process whose threads all allocate
//   measure fill SIZE                    bytes in blocks of one size when `malloc` first fails
//   measure grow STEP                    the size that `realloc` reaches; step 0 doubles
//   measure trim SIZE SURVIVORS          resident bytes once 128 MiB of blocks, but for a few that
//                                        are evenly spread, are freed and trimmed
#include <malloc.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/bits.h"
#include "tests/preload/usage.h"

// NOLINTBEGIN(clang-analyzer-unix.Malloc, clang-analyzer-optin.portability.UnixAPI)

#define ROUNDS       40
#define MOST_BUFFERS 256
#define STACK_BYTES  (256 * KIB)
#define TRIM_BYTES   (128 * MIB)

static void *checked(void *block)
{
    if (!block)
        abort();
    return block;
}

static void *take_by_growing(size_t size)
{
    void *buffer = NULL;

    for (size_t part = 4 * KIB; part < size; part += part / 8)
        buffer = checked(realloc(buffer, part));
    return realloc(buffer, size);
}

static void *take(const char *how, size_t size)
{
    if (strcmp(how, "calloc") == 0)
        return calloc(1, size);
    if (strcmp(how, "realloc") == 0)
        return take_by_growing(size);
    if (strcmp(how, "memalign") == 0)
        return memalign(2 * MIB, size);
    return malloc(size);
}

static size_t count_faults(const char *how, size_t count, size_t least, size_t most)
{
    void *buffers[MOST_BUFFERS];
    unsigned seed = 1;
    size_t before = page_faults();

    count = min_size(count, MOST_BUFFERS);
    for (int round = 0; round < ROUNDS; round++) {
        for (size_t i = 0; i < count; i++) {
            size_t size = least + (size_t)rand_r(&seed) % (most - least + 1);

            buffers[i] = memset(checked(take(how, size)), round, size);
        }
        for (size_t i = 0; i < count; i++)
            free(buffers[i]);
    }
    return page_faults() - before;
}

static void *allocate_and_wait(void *barrier)
{
    for (size_t size = 1; size < 8 * KIB; size *= 2)
        checked(malloc(size));
    pthread_barrier_wait(barrier);
    pthread_barrier_wait(barrier); // until the process exits
    return NULL;
}

static size_t map_for_threads(size_t count)
{
    static pthread_barrier_t barrier;
    pthread_attr_t attributes;
    pthread_t thread;

    pthread_barrier_init(&barrier, NULL, (unsigned)count + 1);
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    checked(malloc(1));
    for (size_t i = 0; i < count; i++) {
        if (pthread_create(&thread, &attributes, allocate_and_wait, &barrier) != 0)
            abort();
    }
    pthread_barrier_wait(&barrier);
    return mapped_bytes();
}

static size_t fill(size_t size)
{
    size_t bytes = 0;

    while (malloc(size))
        bytes += size;
    return bytes;
}

static size_t grow(size_t step)
{
    size_t size = 64 * KIB;
    char *block = checked(calloc(1, size));

    for (;;) {
        size_t next = size + (step ? step : size);

        block[size - 1] = 1;
        char *grown = realloc(block, next);
        if (!grown)
            return size;
        if (grown[size - 1] != 1)
            abort();
        block = grown;
        size = next;
    }
}

// The blocks form a list, since an array of them would be resident too.
static size_t trim(size_t size, size_t survivors)
{
    size_t count = TRIM_BYTES / size;
    void **list = NULL;

    for (size_t i = 0; i < count; i++) {
        void **block = memset(checked(malloc(size)), 1, size);

        *block = list;
        list = block;
    }
    for (size_t i = 0; i < count; i++) {
        void **next = *list;

        if (i % (count / survivors + 1) != 0)
            free(list);
        list = next;
    }
    malloc_trim(0);
    return resident_bytes();
}

static size_t number(const char *text)
{
    return strtoul(text, NULL, 10);
}

static size_t measure(int count, char **words)
{
    if (count == 5 && strcmp(words[0], "faults") == 0)
        return count_faults(words[1], number(words[2]), number(words[3]), number(words[4]));
    if (count == 2 && strcmp(words[0], "mapped") == 0)
        return map_for_threads(number(words[1]));
    if (count == 2 && strcmp(words[0], "fill") == 0)
        return fill(number(words[1]));
    if (count == 2 && strcmp(words[0], "grow") == 0)
        return grow(number(words[1]));
    if (count == 3 && strcmp(words[0], "trim") == 0)
        return trim(number(words[1]), number(words[2]));
    (void)fputs("measure: no such workload; see the top of tests/preload/measure.c\n", stderr);
    exit(EXIT_FAILURE);
}

int main(int argc, char **argv)
{
    // A workload may leave no memory for a buffer.
    (void)setvbuf(stdout, NULL, _IONBF, 0);
    printf("%zu\n", measure(argc - 1, argv + 1));
    return 0;
}

// NOLINTEND(clang-analyzer-unix.Malloc, clang-analyzer-optin.portability.UnixAPI)
