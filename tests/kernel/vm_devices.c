// MMIO mappings. They are made and inspected, but nothing is read or written.
#include "arch/x86/cpuid.h"
#include "mm/vm/paging.h"
#include "tests/kernel/support.h"

#define LEGACY_VIDEO     0xA0000 // never RAM, so no cached mapping of it exists
#define HIGH_FRAMEBUFFER 0x7000000000

#define MSR_PAT             0x277U
#define PAT_WRITE_COMBINING 1

static struct paging_translation translate(const volatile void *address)
{
    return paging_translate((uintptr_t)address);
}

TEST(vm_device_memory_is_writable_and_not_cached)
{
    size_t before = vm_free_pages();
    for (enum vm_caching caching = VM_UNCACHED; caching <= VM_WRITE_COMBINING; caching++) {
        volatile char *device = vm_map_device(LEGACY_VIDEO + 123, PAGE_SIZE, caching);
        EXPECT(device);
        struct paging_translation last = translate(device + PAGE_SIZE - 1);
        EXPECT(last.writable && !last.cached);
        EXPECT_EQ(last.address, LEGACY_VIDEO + 123 + PAGE_SIZE - 1);
        vm_unmap_device(device);
        EXPECT(!translate(device).present);
    }
    EXPECT(translate(&before).cached);
    EXPECT_EQ(vm_free_pages(), before);
}

TEST(vm_page_attribute_table_offers_write_combining)
{
    if (!cpuid_exists() || !cpuid_has_pat())
        test_skip("no page attribute table");
    EXPECT_EQ((uint8_t)(x86_read_msr(MSR_PAT) >> 8), PAT_WRITE_COMBINING);
}

TEST(vm_device_past_64_gib_is_mapped_if_the_cpu_reaches_it)
{
    bool reachable = paging_has_pae() && HIGH_FRAMEBUFFER >> cpuid_physical_bits() == 0;
    volatile void *device = vm_map_device(HIGH_FRAMEBUFFER, PAGE_SIZE, VM_UNCACHED);
    EXPECT_EQ(device != NULL, reachable);
    if (device)
        EXPECT_EQ(translate(device).address, HIGH_FRAMEBUFFER);
    vm_unmap_device(device);
}

TEST(vm_device_that_is_out_of_reach_or_too_large_is_refused)
{
    size_t before = vm_free_pages();
    EXPECT_PTR(vm_map_device(paging_address_limit() - 1, 2, VM_UNCACHED), NULL);
    EXPECT_PTR(vm_map_device(UINT64_MAX, 2, VM_UNCACHED), NULL);
    EXPECT_PTR(vm_map_device(0, SIZE_MAX, VM_UNCACHED), NULL);
    EXPECT_PTR(vm_map_reserved(paging_address_limit(), 1), NULL);
    EXPECT_EQ(vm_free_pages(), before);
    EXPECT(vm_check());
}
