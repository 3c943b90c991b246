// PCI interrupts, raised by two of QEMU's `edu` devices that share a line. Without such a pair,
// these write to no device.
#include "arch/x86/page.h"
#include "drivers/pci/pci.h"
#include "drivers/platform/irq.h"
#include "kernel/core/bug.h"
#include "tests/harness/test.h"
#include "tests/kernel/smp_crew.h"
#include "tests/kernel/task_support.h"

#define EDU_VENDOR_ID 0x1234
#define EDU_DEVICE_ID 0x11E8
#define EDU_STATUS    (0x24 / sizeof(uint32_t))
#define EDU_RAISE     (0x60 / sizeof(uint32_t))
#define EDU_CLEAR     (0x64 / sizeof(uint32_t))

#define CONFIG_INTERRUPT     0x3C
#define CONFIG_EDU_MSI       0x40
#define MSI_ENABLE           (1U << 16)
#define COMMAND_INTX_DISABLE (1U << 10)

#define ROUNDS              1200 // more than a storm has
#define LINGER_MICROSECONDS 5000

static struct source {
    struct pci_device pci;
    volatile uint32_t *registers;
    struct semaphore handled;
} first, second;

static uint8_t line_of(const struct source *source)
{
    return (uint8_t)pci_read32(&source->pci, CONFIG_INTERRUPT);
}

static void open_source(struct source *source)
{
    source->registers =
        vm_map_device(pci_read_bar(&source->pci, 0).address, PAGE_SIZE, VM_UNCACHED);
    EXPECT(source->registers);
    pci_set_command(&source->pci, PCI_COMMAND_MEMORY | COMMAND_INTX_DISABLE);
}

static void open_pair(void)
{
    first = (struct source){0};
    if (!pci_find(&first.pci, EDU_VENDOR_ID, EDU_DEVICE_ID))
        test_skip("no edu device");
    second = first;
    do {
        if (!pci_find(&second.pci, EDU_VENDOR_ID, EDU_DEVICE_ID))
            test_skip("no second edu device on the same line");
    } while (line_of(&second) != line_of(&first));
    open_source(&first);
    open_source(&second);
}

static void close_source(struct source *source)
{
    pci_irq_detach(&source->pci);
    source->registers[EDU_CLEAR] = UINT32_MAX;
    vm_unmap_device(source->registers);
}

static void close_pair(void)
{
    close_source(&first);
    close_source(&second);
}

static bool handle(void *context)
{
    struct source *source = context;
    uint32_t causes = source->registers[EDU_STATUS];
    if (causes != 0) {
        source->registers[EDU_CLEAR] = causes;
        semaphore_post(&source->handled);
    }
    return causes != 0;
}

static void raise_irq(struct source *source)
{
    source->registers[EDU_RAISE] = 1;
}

static bool was_handled(struct source *source)
{
    return semaphore_wait(&source->handled, PATIENCE_MILLISECONDS);
}

static bool interrupt_arrives(struct source *source)
{
    raise_irq(source);
    return was_handled(source);
}

TEST(intx_reaches_each_device_of_a_shared_line_until_it_is_detached)
{
    open_pair();
    EXPECT(pci_irq_attach(&first.pci, handle, &first));
    EXPECT(pci_irq_attach(&second.pci, handle, &second));
    for (unsigned i = 0; i < ROUNDS; i++)
        EXPECT(interrupt_arrives(i % 3 ? &first : &second));

    pci_irq_detach(&first.pci);
    raise_irq(&first);
    EXPECT(interrupt_arrives(&second) && pci_irq_any_attached());
    EXPECT(first.handled.count == 0 && second.handled.count == 0);
    EXPECT(pci_irq_attach(&first.pci, handle, &first) && was_handled(&first));
    close_pair();
    EXPECT(!pci_irq_any_attached());
}

// The first device asserts the line after its handler has run, and before the line can fall.
static bool raise_first_and_handle(void *context)
{
    if (second.registers[EDU_STATUS] != 0)
        raise_irq(&first);
    return handle(context);
}

TEST(intx_is_level_triggered_so_that_overlapping_interrupts_are_not_lost)
{
    open_pair();
    EXPECT(pci_irq_attach(&first.pci, handle, &first));
    EXPECT(pci_irq_attach(&second.pci, raise_first_and_handle, &second));
    EXPECT(interrupt_arrives(&second) && was_handled(&first));
    close_pair();
}

TEST(intx_arrives_from_a_device_that_was_left_with_msi_on)
{
    open_pair();
    pci_write32(&first.pci, CONFIG_EDU_MSI, MSI_ENABLE);
    EXPECT(pci_read32(&first.pci, CONFIG_EDU_MSI) & MSI_ENABLE);
    EXPECT(pci_irq_attach(&first.pci, handle, &first) && interrupt_arrives(&first));
    close_pair();
}

static void handle_second(void)
{
    handle(&second);
}

TEST(intx_shares_a_line_with_its_plain_handler)
{
    open_pair();
    pci_set_command(&second.pci, PCI_COMMAND_MEMORY);
    irq_set_handler(line_of(&second), handle_second);
    EXPECT(pci_irq_attach(&first.pci, handle, &first));
    for (unsigned i = 0; i < ROUNDS; i++)
        EXPECT(interrupt_arrives(&second));
    EXPECT(interrupt_arrives(&first));
    pci_irq_detach(&first.pci);
    EXPECT(interrupt_arrives(&second));

    EXPECT(pci_irq_attach(&first.pci, handle, &first));
    irq_set_handler(line_of(&second), NULL);
    EXPECT(interrupt_arrives(&first));
    close_pair();
}

// The storm keeps this task from running on until it is over.
static void raise_and_linger(void *source)
{
    raise_irq(source);
    clock_delay(LINGER_MICROSECONDS);
}

TEST(intx_that_nobody_claims_is_masked_until_the_next_attach)
{
    open_pair();
    EXPECT(pci_irq_attach(&first.pci, handle, &first));
    pci_set_command(&second.pci, PCI_COMMAND_MEMORY);
    struct caught_bugs caught = bug_catch(raise_and_linger, &second);
    EXPECT_TEXT(caught.kind, "irq-storm");
    EXPECT_EQ(caught.count, 1);

    raise_and_linger(&first);
    EXPECT_EQ(first.handled.count, 0);
    EXPECT(pci_irq_attach(&second.pci, handle, &second));
    EXPECT(was_handled(&first) && was_handled(&second));
    close_pair();
}

static void ignore_interrupt(void) {}

TEST(intx_that_a_plain_handler_never_clears_is_masked)
{
    open_pair();
    EXPECT(pci_irq_attach(&first.pci, handle, &first)); // which leaves the line level-triggered
    pci_irq_detach(&first.pci);
    pci_set_command(&second.pci, PCI_COMMAND_MEMORY);
    irq_set_handler(line_of(&second), ignore_interrupt);
    EXPECT_TEXT(bug_catch(raise_and_linger, &second).kind, "irq-storm");
    irq_set_handler(line_of(&second), NULL);
    close_pair();
}

static bool detach_and_handle(void *source)
{
    pci_irq_detach(&((struct source *)source)->pci);
    return handle(source);
}

TEST(intx_handler_may_detach_itself)
{
    open_pair();
    EXPECT(pci_irq_attach(&first.pci, detach_and_handle, &first));
    EXPECT(interrupt_arrives(&first) && !pci_irq_any_attached());
    close_pair();
}

static volatile bool entered, detaching, left, had_left;

static bool linger_and_handle(void *source)
{
    entered = true;
    comes_true(&detaching);
    clock_delay(LINGER_MICROSECONDS);
    left = true;
    return handle(source);
}

static void detach_during_handler(void *argument)
{
    struct source *source = argument;
    raise_irq(source);
    detaching = comes_true(&entered);
    pci_irq_detach(&source->pci);
    had_left = left;
}

TEST(intx_detach_waits_for_the_handler_on_another_cpu)
{
    need_several_cpus();
    open_pair();
    entered = detaching = left = had_left = false;
    EXPECT(pci_irq_attach(&first.pci, linger_and_handle, &first));
    EXPECT_EQ(task_join(create_pinned(1, detach_during_handler, &first)), TASK_OK);
    EXPECT(had_left);
    close_pair();
}
