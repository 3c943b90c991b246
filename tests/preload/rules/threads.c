// Thread exit.
#include <limits.h>
#include <pthread.h>

#include "tests/preload/rules/support.h"

static pthread_key_t key;
static int late_calls;

// The key is younger than the library's, and asks to be called again as often as it may.
static void allocate_in_destructor(void *block)
{
    free(block);
    churn();
    if (++late_calls % PTHREAD_DESTRUCTOR_ITERATIONS)
        pthread_setspecific(key, malloc(100));
}

static void *live_briefly(void *unused)
{
    churn();
    pthread_setspecific(key, malloc(100));
    return unused;
}

TEST(exiting_threads_may_allocate_and_leave_nothing_behind)
{
    pthread_t thread;

    free(malloc(1));
    pthread_key_create(&key, allocate_in_destructor);
    size_t before = mallinfo2().arena;
    for (int i = 0; i < 200; i++) {
        EXPECT_EQ(pthread_create(&thread, NULL, live_briefly, NULL), 0);
        pthread_join(thread, NULL);
    }
    malloc_trim(0);
    EXPECT_EQ(late_calls, 200 * PTHREAD_DESTRUCTOR_ITERATIONS);
    EXPECT(mallinfo2().arena < before + MIB);
}
