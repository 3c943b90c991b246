// Memory that a device can reach by DMA.
#include <cairn/driver.h>

#define LOW1MEG_BITS  20U
#define LOW16MEG_BITS 24U
#define ADDRESS_BITS  64U

static bool is_within_reach(const void *buffer, size_t size, unsigned address_bits)
{
    uint64_t end = virt_to_phys(buffer) + size;
    return address_bits >= ADDRESS_BITS || end <= (uint64_t)1 << address_bits;
}

// Low memory is scarce, so it is asked for only if an ordinary buffer is out of reach.
void *kdma_alloc(size_t size, size_t alignment, unsigned address_bits)
{
    uint32_t flags = MALLOC_HARDWARE32 | MALLOC_FLAGS_CLEAR;
    void *buffer = kmalloc_ex(size, alignment, flags, "DMA buffer");
    if (!buffer || is_within_reach(buffer, size, address_bits))
        return buffer;
    kfree(buffer);
    if (address_bits < LOW1MEG_BITS)
        return NULL;
    flags |= address_bits < LOW16MEG_BITS ? MALLOC_FLAGS_LOW1MEG : MALLOC_FLAGS_LOW16MEG;
    return kmalloc_ex(size, alignment, flags, "DMA buffer");
}
