// The kernel heap from C. Run it with `make run APP=examples/hello.c`.
#include <cairn/kernel.h>

#define RING_BYTES     8192
#define RING_ALIGNMENT 4096

static void grow_a_string(void)
{
    static const char greeting[] = "hello";
    static const char ending[] = " from C";

    char *text = kmalloc(sizeof(greeting));
    if (text == NULL)
        return;
    memcpy(text, greeting, sizeof(greeting));

    // A failed krealloc leaves the old block alive, so keep its pointer until the call succeeds.
    char *longer = krealloc(text, sizeof(greeting) - 1 + sizeof(ending));
    if (longer != NULL) {
        text = longer;
        memcpy(text + sizeof(greeting) - 1, ending, sizeof(ending));
    }
    kprintf("%s\n", text);
    kfree(text);
}

// For DMA, a device needs contiguous memory that it can reach, and that memory's physical address.
static void make_a_device_ring(void)
{
    void *ring =
        kmalloc_ex(RING_BYTES, RING_ALIGNMENT, MALLOC_HARDWARE32 | MALLOC_FLAGS_CLEAR, "ring");
    if (ring == NULL)
        return;
    kprintf("ring: pointer %p, physical 0x%llx\n", ring, (unsigned long long)virt_to_phys(ring));
    kfree(ring);
}

void app_main(void)
{
    grow_a_string();
    make_a_device_ring();
    kprintf("heap: %s\n", kheap_check() ? "sound" : "damaged");
}
