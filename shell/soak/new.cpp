// `new[]` and `delete[]`, for the mixed load.
#include <cairn/kernel.h>

#include "shell/soak/block.h"

void *soak_new(size_t size)
{
    return new uint8_t[size];
}

void soak_delete(void *bytes)
{
    delete[] static_cast<uint8_t *>(bytes);
}
