// Stands for a library with deep calls of its own.
#include <cairn/kernel.h>

void recurse(int depth, void (*bottom)(void));

static void descend(const int *depth, void (*bottom)(void))
{
    recurse(*depth - 1, bottom);
}

// Without `bottom`, it ends in a bug.
void recurse(int depth, void (*bottom)(void))
{
    if (depth > 0) {
        descend(&depth, bottom);
    } else if (bottom) {
        bottom();
    } else {
        char *block = kmalloc(4);
        kfree(block);
        *block = 1; // the bottom
    }
}
