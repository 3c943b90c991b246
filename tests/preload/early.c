// A library that is initialised before the allocator, and whose fork handlers allocate.
#include <pthread.h>
#include <stdlib.h>

#define UNCACHED_SIZE 500000

static void allocate(void)
{
    free(malloc(UNCACHED_SIZE));
}

__attribute__((constructor)) static void register_handlers(void)
{
    pthread_atfork(allocate, allocate, allocate);
}
