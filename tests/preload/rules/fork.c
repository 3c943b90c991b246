// Forks while other threads hold the heap's lock, or a lock under which they allocate.
#include <pthread.h>
#include <pwd.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/preload/rules/support.h"

#define MOST_THREADS 3
#define LINE_LENGTH  100000

typedef void (*job)(void);

static bool stopping;
static FILE *long_line;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void *repeat_until_stopped(void *work)
{
    while (!__atomic_load_n(&stopping, __ATOMIC_RELAXED)) {
        (*(job *)work)();
        usleep(10); // or else the thread that forks might never win a lock
    }
    return NULL;
}

static void run_in_child(job work)
{
    int status = -1;
    pid_t child = fork();

    if (child == 0) {
        work();
        _exit(0);
    }
    waitpid(child, &status, 0);
    EXPECT_EQ(status, 0);
}

// Each of `jobs`, up to the first null, is repeated by a thread of its own meanwhile.
static void fork_beside(job jobs[MOST_THREADS], int forks, job in_child)
{
    pthread_t threads[MOST_THREADS];
    size_t count = 0;

    stopping = false;
    for (; count < MOST_THREADS && jobs[count]; count++)
        EXPECT_EQ(pthread_create(&threads[count], NULL, repeat_until_stopped, &jobs[count]), 0);
    for (int i = 0; i < forks; i++)
        run_in_child(in_child);
    __atomic_store_n(&stopping, true, __ATOMIC_RELAXED);
    while (count)
        pthread_join(threads[--count], NULL);
}

static void lock_and_churn(void)
{
    pthread_mutex_lock(&mutex);
    churn();
}

static void churn_and_unlock(void)
{
    churn();
    pthread_mutex_unlock(&mutex);
}

static void register_handlers(void)
{
    pthread_atfork(lock_and_churn, churn_and_unlock, churn_and_unlock);
}

// As early as a program can, which is before an ordinary library's constructors.
__attribute__((used, section(".preinit_array"))) static const job early = register_handlers;

static void churn_under_mutex(void)
{
    lock_and_churn();
    churn_and_unlock();
}

static void read_long_line(void)
{
    char *line = NULL;
    size_t size = 0;

    if (fseek(long_line, 0, SEEK_SET) != 0 || getline(&line, &size, long_line) != LINE_LENGTH)
        abort();
    free(line);
}

static void flush_all_streams(void)
{
    (void)fflush(NULL);
}

static void look_up_root(void)
{
    (void)getpwnam("root");
}

static void fork_and_churn(void)
{
    run_in_child(churn);
}

static void *flush_and_churn(void *unused)
{
    flush_all_streams();
    churn();
    return unused;
}

// Both locks are needed first by the thread that forked, then by another.
static void use_both_locks_in_two_threads(void)
{
    pthread_t thread;

    flush_and_churn(NULL);
    if (pthread_create(&thread, NULL, flush_and_churn, NULL) != 0)
        abort();
    pthread_join(thread, NULL);
}

TEST(fork_and_its_handlers_work_while_other_threads_allocate)
{
    fork_beside((job[MOST_THREADS]){churn, churn}, 200, churn);
}

TEST(a_fork_handler_may_wait_for_a_thread_that_allocates)
{
    fork_beside((job[MOST_THREADS]){churn_under_mutex}, 200, churn);
}

TEST(fork_works_while_one_thread_reads_lines_and_one_flushes)
{
    long_line = tmpfile();
    EXPECT(long_line);
    EXPECT_EQ(fprintf(long_line, "%*s", LINE_LENGTH, "\n"), LINE_LENGTH);
    fork_beside((job[MOST_THREADS]){read_long_line, flush_all_streams}, 2000, churn);
}

TEST(fork_works_while_a_thread_looks_up_users)
{
    fork_beside((job[MOST_THREADS]){look_up_root, flush_all_streams}, 500, churn);
}

TEST(threads_may_fork_at_once_and_their_children_again)
{
    fork_beside((job[MOST_THREADS]){fork_and_churn, churn, flush_all_streams}, 200, fork_and_churn);
}

TEST(a_child_may_start_threads_that_allocate_and_flush)
{
    run_in_child(use_both_locks_in_two_threads);
    fork_beside((job[MOST_THREADS]){churn, flush_all_streams}, 50, use_both_locks_in_two_threads);
}
