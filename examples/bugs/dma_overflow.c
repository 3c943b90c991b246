// A device's DMA ring is cleared with the size of a larger one.
#include <cairn/kernel.h>

#define SEND_SLOTS    16
#define RECEIVE_SLOTS 32

struct descriptor {
    uint32_t address;
    uint32_t length;
};

void app_main(void)
{
    size_t size = SEND_SLOTS * sizeof(struct descriptor);
    struct descriptor *ring = kmalloc_ex(size, 128, MALLOC_HARDWARE32, "send ring"); // allocated
    if (ring)
        memset(ring, 0, RECEIVE_SLOTS * sizeof(*ring)); // BUG: heap-buffer-overflow
    kfree(ring);
}
