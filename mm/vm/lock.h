// Lets the code under vm.c assert that the VM lock is held. The lock itself is private to vm.c.
#ifndef MM_VM_LOCK_H
#define MM_VM_LOCK_H

#include <stdbool.h>

#include "lib/assert.h"

#define ASSERT_VM_LOCKED() ASSERT(vm_is_locked())

// True if this CPU holds the VM lock. Also true until `vm_init` ends, since the boot CPU is then
// alone and takes no lock. It exists only where assertions are compiled in.
bool vm_is_locked(void);

#endif
