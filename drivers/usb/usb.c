// Finds the controllers, and runs a task for each, so that a slow one holds up no other.
#include "drivers/usb/usb.h"

#include "drivers/pci/pci.h"
#include "drivers/platform/shutdown.h"
#include "kernel/core/console.h"
#include "kernel/sched/task.h"

#define STACK_SIZE (16 * 1024)

static struct controller {
    struct usb_bus bus; // first, so that a pointer to it is one to the whole
    struct kmutex mutex;
    volatile bool is_between_steps; // if not, the next step starts the bus afresh
    struct controller *next;
} * controllers;
static bool started;

// Returns false once the controller has failed.
static bool advance(struct controller *controller)
{
    bool can_go_on = controller->is_between_steps;
    controller->is_between_steps = false;
    bool alive = can_go_on ? usb_bus_step(&controller->bus) : usb_bus_start(&controller->bus);
    controller->is_between_steps = true;
    return alive;
}

static void serve(void *argument)
{
    struct controller *controller = argument;
    for (bool alive = true; alive; task_sleep(1)) {
        kmutex_lock(&controller->mutex);
        alive = advance(controller);
        kmutex_unlock(&controller->mutex);
    }
    for (;;) // an exit would free the stack, at a moment when a test may be counting pages
        task_sleep(UINT32_MAX);
}

// Returns false if there is too little memory.
static bool add_controller(const struct pci_device *pci)
{
    struct controller *controller =
        kmalloc_ex(sizeof(*controller), 0, MALLOC_FLAGS_CLEAR, "USB bus");
    if (!controller)
        return false;
    controller->next = controllers;
    controllers = controller;
    if (!usb_bus_open(&controller->bus, pci) ||
        task_create_daemon("usb", serve, controller, STACK_SIZE))
        return true;
    controller->bus.xhci.failure = "there is too little memory for its task";
    return false;
}

// No task runs after a panic, but its report can still be scrolled through. This takes the tasks'
// place, and since nothing can sleep any more, their waits spin.
static void poll_after_panic(void)
{
    for (struct controller *each = controllers; each && console_is_seized(); each = each->next) {
        if (!each->bus.xhci.failure)
            advance(each);
    }
}

static void shut_down(void)
{
    for (struct controller *each = controllers; each; each = each->next)
        xhci_shut_down(&each->bus.xhci);
}

void usb_start(void)
{
    static struct console_device device = {.poll = poll_after_panic};

    unsigned count = 0;
    for (struct pci_device pci = {0}; pci_next(&pci);) {
        if (pci.class_code != PCI_CLASS_XHCI)
            continue;
        count++;
        if (!add_controller(&pci))
            kprintf("usb: too little memory for the controller at " PCI_LOCATION_FORMAT "\n",
                    PCI_LOCATION(&pci));
    }
    started = true;
    console_attach(&device);
    shutdown_set_hook(shut_down);
    kprintf("usb: xhci_controllers=%u\n", count);
}

bool usb_is_started(void)
{
    return started;
}

struct usb_bus *usb_lock_bus(const struct pci_device *controller)
{
    for (struct controller *each = controllers; each; each = each->next) {
        if (each->bus.xhci.pci.location == controller->location) {
            kmutex_lock(&each->mutex);
            return &each->bus;
        }
    }
    return NULL;
}

void usb_unlock_bus(struct usb_bus *bus)
{
    kmutex_unlock(&((struct controller *)bus)->mutex);
}
