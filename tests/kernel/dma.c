// PHYSICAL memory as a device sees it. Without QEMU's `edu` device, these write to no device.
#include <cairn/driver.h>

#include "drivers/pci/edu.h"
#include "tests/kernel/support.h"

#define SIZE      (EDU_MAX_TRANSFER - 2)
#define UNTOUCHED 0xC3

static void open_or_skip(struct edu *edu)
{
    enum edu_status status = edu_open(edu);
    if (status == EDU_ABSENT)
        test_skip("no edu device");
    EXPECT_EQ(status, EDU_OK);
}

TEST(dma_moves_a_hardware32_buffer_to_the_device_and_back)
{
    need_run(LOW_RUN_PAGES, PHYS_16MIB);
    size_t before = settled_free_pages();
    struct edu edu;
    open_or_skip(&edu);
    uint8_t *sent = edu_alloc_buffer(SIZE);
    uint8_t *received = edu_alloc_buffer(SIZE + 2);
    EXPECT(sent && is_identity_mapped(sent, SIZE));
    EXPECT(received && is_identity_mapped(received, SIZE + 2));

    // The device keeps its memory, so each run sends other bytes.
    static uint32_t runs;
    test_seed(++runs);
    for (size_t i = 0; i < SIZE; i++)
        sent[i] = (uint8_t)test_random(0);
    memset(received, UNTOUCHED, SIZE + 2);

    EXPECT_EQ(edu_write(&edu, sent, SIZE), EDU_OK);
    EXPECT_EQ(edu_read(&edu, received + 1, SIZE), EDU_OK);
    EXPECT_EQ(memcmp(received + 1, sent, SIZE), 0);
    EXPECT(received[0] == UNTOUCHED && received[SIZE + 1] == UNTOUCHED);

    edu_close(&edu);
    EXPECT(!(pci_command(&edu.pci) & PCI_COMMAND_BUS_MASTER));
    kfree(sent);
    kfree(received);
    EXPECT_EQ(settled_free_pages(), before);
}

TEST(dma_refuses_a_buffer_that_the_device_would_miss)
{
    struct edu edu;
    open_or_skip(&edu);
    char *page = mmap(2, 0);
    EXPECT(page && mmap_resize(page, 2, 1, 0)); // so nothing is mapped after it
    EXPECT_EQ(edu_read(&edu, page, 0), EDU_BAD_BUFFER);
    EXPECT_EQ(edu_read(&edu, page, EDU_MAX_TRANSFER + 1), EDU_BAD_BUFFER);
    EXPECT_EQ(edu_read(&edu, NULL, 1), EDU_BAD_BUFFER);
    EXPECT_EQ(edu_write(&edu, page + PAGE_SIZE - 1, 2), EDU_BAD_BUFFER);
    if (virt_to_phys(page) >= EDU_DMA_LIMIT)
        EXPECT_EQ(edu_read(&edu, page, 1), EDU_BAD_BUFFER);
    mmap_free(page, 1);
    edu_close(&edu);
}

TEST(device_buffer_is_zeroed_aligned_and_within_so_many_address_bits)
{
    need_run(LOW_RUN_PAGES, PHYS_1MIB);
    for (unsigned bits = 20; bits <= 64; bits += 4) {
        void *buffer = kdma_alloc(SIZE, 256, bits);
        EXPECT(buffer && (uintptr_t)buffer % 256 == 0 && is_filled(buffer, 0, SIZE));
        EXPECT(is_identity_mapped(buffer, SIZE));
        EXPECT(bits == 64 || lies_below(buffer, SIZE, (phys_addr)1 << bits));
        memset(buffer, UNTOUCHED, SIZE);
        kfree(buffer);
    }
    EXPECT_PTR(kdma_alloc(SIZE, 0, 12), NULL);
}
