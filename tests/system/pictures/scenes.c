// Heaps for the pictures to draw. Each `app` sets the next scene up.
#include <cairn/kernel.h>
#include <cairn/task.h>

#include "kernel/kmalloc/kmalloc.h"
#include "kernel/sched/task.h"
#include "lib/bits.h"
#include "lib/format.h"
#include "mm/vm/vm.h"

#define HEADER       64 // of a pebble
#define SMALL_BLOCKS 200000
#define NAMES        20000
#define DEVICE       0xFED00000U

static void *named(size_t size, const char *name)
{
    return kmalloc_ex(size, 0, MALLOC_FLAGS_VIRTUAL, name);
}

// Pebbles that end on the cells of a zoom to 64 KiB. The first one reaches to 8 KiB.
static void lay_pebbles_out(void)
{
    void *first = named(4 * KIB, "first");
    krealloc(first, 8 * KIB - (uintptr_t)first % PAGE_SIZE);
    void *hole = named(16 * KIB - HEADER, "hole");
    named(8 * KIB - HEADER, "\033[2J\n\"%s\\");
    named(512 - HEADER, "\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1");
    kfree(hole);
    kheap_trim();
}

static void sleep_for_ever(void *argument)
{
    (void)argument;
    for (;;)
        task_sleep(UINT32_MAX);
}

static void use_everything(void)
{
    for (int i = 0; i < 100; i++)
        kmalloc(400);
    for (int i = 0; i < 3; i++)
        kmalloc_ex(64000, 0, MALLOC_FLAGS_VIRTUAL, "frames");
    kmalloc_ex(40 * KIB, 0, MALLOC_FLAGS_PHYSICAL | MALLOC_FLAGS_LOW1MEG, "floppy");
    vm_map_device(DEVICE, 3 * PAGE_SIZE, VM_UNCACHED);
    task_create("nap\tper", sleep_for_ever, NULL);
}

// The heavy names are made of light blocks, and come last.
static void make_a_crowd(void)
{
    char name[CAIRN_NAME_SIZE];
    size_t bytes = 0;
    for (int i = 0; i < SMALL_BLOCKS; i++)
        bytes += cairn_usable_size(kheap(), kmalloc(16));
    for (int i = 0; i < NAMES; i++) {
        format_text(name, sizeof(name), "one of many: %d", i);
        bytes += cairn_usable_size(kheap(), named(64, name));
    }
    for (int i = 0; i < 3000; i++)
        bytes += cairn_usable_size(kheap(), named(64, i % 3 == 0 ? "light" : "heavy"));
    kprintf("added %zu bytes\n", bytes);
}

static volatile bool churning;
static task_id churner;

// It rests at times, since on a busy host each unmapping waits long for the other CPU.
static void churn(void *argument)
{
    (void)argument;
    void *blocks[16] = {0};
    for (size_t i = 0; churning; i++) {
        kfree(blocks[i % 16]);
        blocks[i % 16] = i % 3 ? kmalloc(i % 500) : named(i % 7 * 100 * KIB, "churn");
        if (i % 64 == 0) {
            size_t pages = 1 + i % 5;
            mmap_free(vm_map_stack(pages), pages);
            task_sleep(1);
        }
    }
}

static void start_churning(void)
{
    churning = true;
    churner =
        task_create_ex("churn", churn, NULL, &(struct task_options){.pinned = true, .cpu = 1});
}

// Pages come back when the app's own task ends, so this outlives it.
static void take_the_last_pages(void *app)
{
    struct task_info info;
    while (task_describe((task_id)(uintptr_t)app, &info))
        task_sleep(1);
    while (mmap(1, MALLOC_FLAGS_VIRTUAL))
        continue;
    kprintf("all taken\n");
    sleep_for_ever(NULL);
}

static void take_all_memory(void)
{
    churning = false;
    task_join(churner);
    task_create("hog", take_the_last_pages, (void *)(uintptr_t)task_current());
    for (size_t size = MIB; size > 0; size /= 16) {
        while (named(size, "hog"))
            continue;
    }
}

void app_main(void)
{
    static void (*const scenes[])(void) = {lay_pebbles_out, use_everything, make_a_crowd,
                                           start_churning, take_all_memory};
    static size_t next;
    scenes[next++]();
}
