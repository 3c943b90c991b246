// An ordinary program to run on the library.
//
//   subject                    threads swap blocks, and the sum of what they read is printed
//   subject twice|inside SIZE  frees a block twice, or frees a pointer into it
//   subject later SIZE         frees a block twice, and another in between
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define THREADS 4
#define SLOTS   512
#define ROUNDS  30000

struct message {
    size_t length;
    unsigned char bytes[];
};

static struct message *slots[SLOTS];
static unsigned long total;

static void consume(struct message *message)
{
    unsigned long sum = 0;

    for (size_t i = 0; message && i < message->length; i++)
        sum += message->bytes[i];
    __atomic_add_fetch(&total, sum, __ATOMIC_RELAXED);
    free(message);
}

static void *swap_messages(void *number)
{
    unsigned seed = (unsigned)(uintptr_t)number;

    for (int round = 0; round < ROUNDS; round++) {
        size_t length = (size_t)rand_r(&seed) % (round % 100 ? 300 : 100000);
        struct message *message = realloc(malloc(length / 2 + 1), sizeof *message + length);

        if (!message)
            abort();
        message->length = length;
        memset(message->bytes, rand_r(&seed), length);
        consume(__atomic_exchange_n(&slots[rand_r(&seed) % SLOTS], message, __ATOMIC_ACQ_REL));
    }
    return NULL;
}

static void free_badly(const char *how, size_t size)
{
    char *volatile block = malloc(size);
    void *other = malloc(size);

    if (strcmp(how, "inside") == 0)
        block += 16;
    else
        free(block);
    if (strcmp(how, "later") == 0)
        free(other);
    free(block); // NOLINT(clang-analyzer-unix.Malloc)
}

int main(int argc, char **argv)
{
    pthread_t threads[THREADS];

    if (argc == 3)
        free_badly(argv[1], strtoul(argv[2], NULL, 10));
    for (uintptr_t i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, swap_messages, (void *)i);
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    for (size_t i = 0; i < SLOTS; i++)
        consume(slots[i]);
    printf("%lu\n", total);
    return 0;
}
