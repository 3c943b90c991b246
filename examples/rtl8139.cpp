// A driver in C++, for a device with I/O ports: an RTL8139 network card sends a frame to itself.
//   make run APP=examples/rtl8139.cpp QEMU_FLAGS='-device rtl8139'
#include <cairn/driver.h>

namespace
{

enum Register : uint16_t {
    transmit_status = 0x10,  // TSD0: writing a size starts the transmission
    transmit_address = 0x20, // TSAD0
    receive_address = 0x30,  // RBSTART
    command = 0x37,          // CR
    interrupt_mask = 0x3C,   // IMR
    interrupt_status = 0x3E, // ISR: writing a bit clears it
    transmit_config = 0x40,  // TCR
    receive_config = 0x44,   // RCR
};

constexpr uint8_t command_reset = 0x10;
constexpr uint8_t command_receive_and_transmit = 0x0C;
constexpr uint16_t interrupt_received = 0x01;
constexpr uint32_t transmit_loopback = 3U << 17;
constexpr uint32_t receive_all = 0x0F;

constexpr size_t ring_size = 8192 + 16;
constexpr size_t ring_header_size = 4; // the status and length before each frame
constexpr size_t frame_size = 60;

class Card
{
public:
    explicit Card(const pci_device &device)
        : pci(device), ports(static_cast<uint16_t>(pci_read_bar(&device, 0).address))
    {
    }

    // Both buffers are from kdma_alloc. Returns false if the frame does not arrive in the ring.
    bool loop_back(const char *frame, char *ring)
    {
        pci_set_command(&pci, PCI_COMMAND_PORTS | PCI_COMMAND_BUS_MASTER);
        if (!reset() || !pci_irq_attach(&pci, handle_interrupt, this))
            return false;
        io_write32(port(receive_address), static_cast<uint32_t>(virt_to_phys(ring)));
        io_write8(port(command), command_receive_and_transmit);
        io_write32(port(receive_config), receive_all);
        io_write32(port(transmit_config), transmit_loopback);
        io_write16(port(interrupt_mask), interrupt_received);

        io_write32(port(transmit_address), static_cast<uint32_t>(virt_to_phys(frame)));
        io_write32(port(transmit_status), frame_size);
        bool arrived = semaphore_wait(&received, 10000);
        pci_irq_detach(&pci);
        return reset() && arrived;
    }

private:
    uint16_t port(Register offset) const { return static_cast<uint16_t>(ports + offset); }

    bool reset() const
    {
        io_write8(port(command), command_reset);
        for (int tries = 0; tries < 1000 && (io_read8(port(command)) & command_reset); tries++)
            clock_delay(10);
        return !(io_read8(port(command)) & command_reset);
    }

    static bool handle_interrupt(void *context)
    {
        auto *card = static_cast<Card *>(context);
        if (!(io_read16(card->port(interrupt_status)) & interrupt_received))
            return false;
        io_write16(card->port(interrupt_status), interrupt_received);
        semaphore_post(&card->received);
        return true;
    }

    pci_device pci;
    uint16_t ports;
    semaphore received{};
};

} // namespace

void app_main()
{
    pci_device device{};
    if (!pci_find(&device, 0x10EC, 0x8139) || pci_read_bar(&device, 0).kind != PCI_BAR_PORTS) {
        kprintf("rtl8139: no such card; was QEMU given -device rtl8139?\n");
        return;
    }
    auto *frame = static_cast<char *>(kdma_alloc(frame_size, 0, 32));
    auto *ring = static_cast<char *>(kdma_alloc(ring_size, 0, 32));
    if (frame && ring) {
        memcpy(frame, "a frame", sizeof("a frame"));
        bool arrived = Card(device).loop_back(frame, ring);
        kprintf("rtl8139: received %s\n", arrived ? ring + ring_header_size : "nothing");
    }
    kfree(frame);
    kfree(ring);
}
