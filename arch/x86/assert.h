// ASSERT, and its forms for contracts about locks and IRQs.
#ifndef ARCH_X86_ASSERT_H
#define ARCH_X86_ASSERT_H

#include "arch/x86/spinlock.h"
#include "lib/assert.h"

#define ASSERT_HELD(lock) ASSERT(spin_is_held(lock))
#define ASSERT_IRQS_OFF() ASSERT(!irqs_enabled())
#define ASSERT_IRQS_ON()  ASSERT(irqs_enabled())

#endif
