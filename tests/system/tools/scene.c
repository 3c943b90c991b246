// Lays out one of everything that GDB's commands can name, and then calls `ready`.
#include <cairn/kernel.h>
#include <cairn/pool.h>
#include <cairn/task.h>

#define SLOTS 300 // enough for their size to get slabs

char *named, *gone, *slot, *freed_slot, *own, *device, *local, *in_span;
void *chunk;
uint64_t named_frame;

__attribute__((noinline)) static void ready(void)
{
    __asm__ volatile("" : : : "memory");
}

void app_main(void)
{
    named = kmalloc_ex(1000, 0, 0, "ring\033[2J");
    gone = kmalloc_ex(300000, 0, 0, "gone");
    for (int i = 0; i < SLOTS; i++) {
        freed_slot = slot;
        slot = kmalloc(48);
    }
    own = task_malloc_ex(200, 0, 0, "own");
    device = kmalloc_ex(64, 0, MALLOC_FLAGS_PHYSICAL | MALLOC_FLAGS_LOW16MEG, "device");
    getmem(100, &chunk);
    kfree(freed_slot);
    kfree(gone);
    in_span = kmalloc(3000);
    local = __builtin_frame_address(0);
    named_frame = virt_to_phys(named);
    ready();
}
