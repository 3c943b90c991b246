// I/O ports, for <cairn/driver.h>. They are not inline, so that each is a barrier to the compiler.
#include <cairn/driver.h>

#include "arch/x86/instructions.h"

uint8_t io_read8(uint16_t port)
{
    return x86_in8(port);
}

uint16_t io_read16(uint16_t port)
{
    return x86_in16(port);
}

uint32_t io_read32(uint16_t port)
{
    return x86_in32(port);
}

void io_write8(uint16_t port, uint8_t value)
{
    x86_out8(port, value);
}

void io_write16(uint16_t port, uint16_t value)
{
    x86_out16(port, value);
}

void io_write32(uint16_t port, uint32_t value)
{
    x86_out32(port, value);
}
