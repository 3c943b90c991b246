// Commands that use and misuse <cairn/driver.h>, for test_drivers.py. A comment in capitals marks a
// line that a report must name.
#include <cairn/driver.h>
#include <cairn/task.h>

#define SCENE(name)                                                                                \
    __attribute__((noinline)) static void name();                                                  \
    SHELL_COMMAND(                                                                                 \
        name, .run = [](const char *const *) { return name(), true; });                            \
    static void name()

namespace
{

constexpr unsigned config_interrupt = 0x3C;
constexpr size_t edu_raise = 0x60 / 4;
constexpr size_t edu_clear = 0x64 / 4;
constexpr uint32_t patience = 20000;

struct Edu {
    pci_device pci;
    volatile uint32_t *registers;
};

semaphore never, done;
kmutex mutex;

Edu open_edu(unsigned skipped = 0)
{
    Edu edu{};
    for (unsigned i = 0; i <= skipped; i++)
        pci_find(&edu.pci, 0x1234, 0x11E8);
    edu.registers = static_cast<volatile uint32_t *>(
        vm_map_device(pci_read_bar(&edu.pci, 0).address, 4096, VM_UNCACHED));
    pci_set_command(&edu.pci, PCI_COMMAND_MEMORY);
    return edu;
}

void close_edu(const Edu &edu)
{
    pci_irq_detach(&edu.pci);
    edu.registers[edu_clear] = UINT32_MAX;
    vm_unmap_device(edu.registers);
}

bool decline(void * /*context*/)
{
    return false;
}

void post_done(void * /*context*/)
{
    semaphore_post(&done);
}

void say_if_done()
{
    kprintf("%s\n", semaphore_wait(&done, patience) ? "done" : "timed out");
}

} // namespace

TEST(written_in_cxx)
{
    EXPECT(!semaphore_wait(&never, 0));
    EXPECT_EQ(never.count, 2); // FAILS
}

SCENE(refusals)
{
    pci_device host_bridge{};
    pci_next(&host_bridge);
    unsigned attached = pci_irq_attach(&host_bridge, decline, nullptr);

    Edu edu = open_edu();
    uint32_t routed = pci_read32(&edu.pci, config_interrupt);
    const uint32_t lines[] = {0, 255, 1, 2, 4, 8, 13, 16};
    for (uint32_t line : lines) {
        pci_write32(&edu.pci, config_interrupt, line);
        attached += pci_irq_attach(&edu.pci, decline, nullptr);
    }
    pci_write32(&edu.pci, config_interrupt, routed);
    attached += pci_irq_attach(&edu.pci, nullptr, nullptr);
    pci_irq_detach(&edu.pci);
    attached += pci_irq_attach(&edu.pci, decline, nullptr);
    attached += pci_irq_attach(&edu.pci, decline, nullptr);
    close_edu(edu);
    kprintf("attached %u\n", attached);
}

SCENE(offsets)
{
    Edu edu = open_edu();
    uint32_t before = pci_read32(&edu.pci, config_interrupt);
    uint32_t misaligned = pci_read32(&edu.pci, 2);    // MISALIGNED
    pci_write32(&edu.pci, 256 + config_interrupt, 0); // TOO FAR
    kprintf("%x, %s\n", misaligned,
            pci_read32(&edu.pci, config_interrupt) == before ? "unchanged" : "changed");
    close_edu(edu);
}

SCENE(bridges)
{
    for (pci_device bridge{}; pci_find(&bridge, 0x1B36, 0x0001);)
        pci_set_command(&bridge, PCI_COMMAND_MEMORY);
    Edu edu = open_edu(2);
    pci_set_command(&edu.pci, PCI_COMMAND_MEMORY | PCI_COMMAND_BUS_MASTER);
    for (pci_device bridge{}; pci_find(&bridge, 0x1B36, 0x0001);)
        kprintf("slot %u: %#x\n", pci_slot(&bridge), pci_command(&bridge));
    close_edu(edu);
}

static void storm(bool (*handler)(void *context), unsigned culprit)
{
    Edu attached = open_edu();
    Edu raising = open_edu(culprit);
    pci_irq_attach(&attached.pci, handler, nullptr);
    raising.registers[edu_raise] = 1;
    task_sleep(1);
    close_edu(raising);
    close_edu(attached);
}

SCENE(unclaimed)
{
    storm(decline, 1);
}

SCENE(uncleared)
{
    storm([](void *) { return true; }, 0);
}

static bool waiting_handler(void *context)
{
    static_cast<Edu *>(context)->registers[edu_clear] = UINT32_MAX;
    semaphore_wait(&never, SEMAPHORE_FOREVER); // WAITS IN A HANDLER
    if (task_sleep(1) == TASK_CANNOT_WAIT)
        semaphore_post(&done);
    return true;
}

SCENE(wait_in_handler)
{
    Edu edu = open_edu();
    pci_irq_attach(&edu.pci, waiting_handler, &edu);
    edu.registers[edu_raise] = 1;
    say_if_done();
    close_edu(edu);
}

static void waiting_callback(void *timer)
{
    static unsigned calls;
    semaphore_wait(&never, 1); // WAITS IN A CALLBACK
    if (++calls % 50 == 0 && ktimer_cancel(static_cast<ktimer *>(timer)))
        semaphore_post(&done);
}

SCENE(wait_in_timer)
{
    static ktimer timer;
    ktimer_start_periodic(&timer, 1, waiting_callback, &timer);
    say_if_done();
}

SCENE(wait_under_spinlock)
{
    kspinlock lock{};
    kspin_lock(&lock);
    kmutex_lock(&mutex); // WAITS UNDER A SPINLOCK
    kmutex_unlock(&mutex);
    kspin_unlock(&lock);
}

static void lock_twice(void * /*argument*/)
{
    kmutex_lock(&mutex); // LOCKS FIRST
    semaphore_post(&done);
    task_sleep(20);
    kmutex_lock(&mutex); // LOCKS AGAIN
}

SCENE(owner_faults)
{
    task_id owner = task_create("owner", lock_twice, nullptr);
    semaphore_wait(&done, patience);
    kmutex_lock(&mutex);
    kmutex_unlock(&mutex);
    kprintf("%s\n", task_result_text(task_join(owner)));
}

SCENE(spin_twice)
{
    kspinlock lock{};
    kspin_lock(&lock);
    kspin_lock(&lock); // SPINS AGAIN
}

// The rest are for the debug kernel. A sound timer is due on each side of the one that goes.
static void between_two_timers(void (*action)(void *argument))
{
    static ktimer before;
    static ktimer after;
    ktimer_start(&before, 2 * patience, post_done, nullptr);
    ktimer_start(&after, 4 * patience, post_done, nullptr);
    task_join(task_create("careless", action, nullptr));
    bool both = ktimer_cancel(&before) && ktimer_cancel(&after);
    kprintf("%s\n", both ? "the others are armed" : "another is lost");
}

SCENE(timer_freed)
{
    between_two_timers([](void *) {
        auto *timer = new ktimer{};
        ktimer_start(timer, 3 * patience, post_done, nullptr); // WILL BE FREED
        delete timer;
    });
}

SCENE(timer_on_stack)
{
    between_two_timers([](void *) {
        ktimer timer{};
        ktimer_start(&timer, 3 * patience, post_done, nullptr); // ON A STACK
        task_exit();
    });
}

SCENE(timer_zeroed)
{
    between_two_timers([](void *) {
        static ktimer timer;
        ktimer_start(&timer, 3 * patience, post_done, nullptr); // WILL BE ZEROED
        timer = {};
    });
}

// Only the kernel knows of these three blocks.
SCENE(contexts)
{
    Edu edu = open_edu();
    pci_irq_attach(&edu.pci, decline, kmalloc(100));
    ktimer_start(new ktimer{}, UINT32_MAX, post_done, kmalloc(200));
}

SCENE(drop_context)
{
    close_edu(open_edu());
}

void app_main() {}
