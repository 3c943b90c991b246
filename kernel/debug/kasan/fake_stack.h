// The fake stack, where the APP's functions keep the locals whose addresses they take. A frame
// stays poisoned there after its function has returned, which finds a use after return.
#ifndef KERNEL_DEBUG_KASAN_FAKE_STACK_H
#define KERNEL_DEBUG_KASAN_FAKE_STACK_H

#include <stddef.h>
#include <stdint.h>

// Returns the start of the fake frame that holds `address`, or 0.
uintptr_t fake_stack_frame_of(uintptr_t address);

// Shows `visit` each frame whose function may still return. The world must be stopped.
void fake_stack_visit(void (*visit)(uintptr_t start, size_t size, void *context), void *context);

#endif
