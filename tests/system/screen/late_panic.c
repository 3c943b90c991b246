// More than a screen of text, and then a panic that is reported on the double-fault stack.
#include <cairn/driver.h>

// NOLINTNEXTLINE(misc-no-recursion): the overflow is the point
static void recurse(volatile char *outer)
{
    volatile char local[100] = {*outer};
    if (*outer == 0)
        recurse(local);
    *outer = local[0];
}

void app_main(void)
{
    static struct kspinlock lock;
    for (int i = 1; i <= 60; i++)
        kprintf("line %d\n", i);
    kspin_lock(&lock);
    recurse(&(char){0});
}
