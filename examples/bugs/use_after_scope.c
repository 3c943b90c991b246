// A default is made in an inner block, and a pointer to it is used after that block.
#include <cairn/kernel.h>

static const unsigned *volatile configured_baud;

void app_main(void)
{
    const unsigned *volatile baud = configured_baud;
    if (!baud) {
        unsigned standard = 9600;
        baud = &standard;
    }
    kprintf("%u baud\n", *baud); // BUG: stack-use-after-scope
}
