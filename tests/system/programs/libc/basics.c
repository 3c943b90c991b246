// What works in one task.
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "../cases.h"

CASE(formats)
{
    char *name = malloc(16);
    snprintf(name, 16, "eth%d", 0);
    char copy[16];
    strcpy(copy, name);
    free(name);
    int number = 0;
    double fraction = 0;
    sscanf("17 2.5", "%d %lf", &number, &fraction);
    printf("%s %zu %" PRIu64 " %d %.3f %c ", copy, strlen(copy), UINT64_MAX, number, fraction,
           toupper('x'));
    kprintf("in order");
    fputs("\n", stderr);
}

static int by_value(const void *left, const void *right)
{
    return *(const int *)left - *(const int *)right;
}

CASE(sorts_and_searches)
{
    int values[] = {5, 3, 9, 1, 7};
    qsort(values, 5, sizeof(*values), by_value);
    const int *found = bsearch(&(int){7}, values, 5, sizeof(*values), by_value);
    printf("%d %d at %td\n", values[0], values[4], found - values);
}

CASE(sets_errno)
{
    strtol("99999999999", NULL, 10);
    printf("%d ", errno == ERANGE);
    printf("%d ", !malloc(SIZE_MAX / 2 - 1) && errno == ENOMEM);
    errno = 0;
    printf("%d ", !calloc((size_t)getpid() << 16, 1 << 16) && errno == ENOMEM);
    volatile double minus_one = -1;
    printf("%d ", isnan(sqrt(minus_one)) && errno == EDOM);
    if (!fopen("absent", "r"))
        perror("absent");
}

CASE(reads_lines)
{
    char text[] = "one\ntwo\n";
    FILE *file = fmemopen(text, strlen(text), "r");
    char *line = NULL;
    size_t size = 0;
    while (getline(&line, &size, file) > 0)
        printf("%.3s ", line);
    printf("%ls\n", L"wide");
    free(line);
    fclose(file);
}

CASE(closes_its_output)
{
    char buffer[64];
    setvbuf(stdout, buffer, _IOFBF, sizeof(buffer));
    puts("buffered");
    fclose(stdout);
}

CASE(aligns)
{
    void *page = aligned_alloc(4096, 4096);
    void *line = NULL;
    int refused = posix_memalign(&line, 24, 8);
    int served = posix_memalign(&line, 128, 8);
    printf("%d %d %d %d\n", (uintptr_t)page % 4096 == 0, refused == EINVAL, served,
           (uintptr_t)line % 128 == 0);
    kfree(page);
    free(line);
}

// The last three come out wrong if the x87 rounds twice.
CASE(does_maths)
{
    volatile double used = 3;
    printf("%d %.12f %.12f %g %.0f %a %ld %lld\n", (int)(used / 4 * 100.0), sin(used),
           pow(used, 0.5), floor(-used / 2), 1e23, strtod("352707503761.373e13", NULL),
           lrint(-66.50001), llrint(2.50001));
}

static jmp_buf home;

static void dive(int depth)
{
    char room[100];
    memset(room, depth, sizeof(room));
    if (depth == 0)
        longjmp(home, 7);
    if (depth > 0)
        dive(room[1] - 1);
}

CASE(jumps)
{
    static int sum;
    static int round;
    for (round = 0; round < 300; round++) {
        int value = setjmp(home);
        if (value == 0)
            dive(round % 20);
        sum += value;
    }
    printf("%d\n", sum);
}

CASE(tells_the_time)
{
    char text[32];
    time_t now = time(NULL);
    clock_t before = clock();
    usleep(20000);
    strftime(text, sizeof(text), "%Y-%m-%d %H", gmtime(&now));
    printf("%s %d\n", text, clock() - before >= CLOCKS_PER_SEC / 50);
}

CASE(reads_input)
{
    char name[20];
    int number;
    printf("name? ");
    if (scanf("%19s %d", name, &number) == 2)
        printf("<%s> <%d>\n", name, number);
    while (getchar() != EOF)
        continue;
    clearerr(stdin);
}

static void on_signal(int number)
{
    kprintf("signal %d\n", number == SIGINT);
}

CASE(raises)
{
    signal(SIGINT, on_signal);
    raise(SIGINT);
}

CASE(counts_in_64_bits)
{
    _Atomic uint64_t count = UINT32_MAX;
    count += 2;
    uint64_t expected = 0;
    bool swapped = atomic_compare_exchange_strong(&count, &expected, 5);
    printf("%d %" PRIx64 " %d\n", swapped, expected, __builtin_popcountll(count));
}

static void say_goodbye(void)
{
    puts("goodbye");
}

CASE(exits)
{
    atexit(say_goodbye);
    exit(3);
}

CASE(returns)
{
    atexit(say_goodbye);
}

// It makes two allocations of its own, and printf's are not counted.
CASE(survive_any_failure)
{
    char *first = strdup("text");
    if (!first)
        exit(1);
    printf("%s %.2f\n", first, 1e100 / 3e99);
    char *second = malloc(8);
    if (!second)
        exit(1);
    free(second);
    free(first);
}
