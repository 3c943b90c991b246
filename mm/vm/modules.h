// The files that the boot loader passed, whose memory stays reserved.
#ifndef MM_VM_MODULES_H
#define MM_VM_MODULES_H

#include "boot/boot_info.h"

// `info` is not copied, so it must stay valid.
void modules_init(const struct boot_info *info);

// Counts from 0 in the loader's order. Returns null past the last.
const struct boot_module *module_at(size_t index);

// Maps the module's `size` bytes read-only. Returns null if memory or addresses run out. An empty
// module maps successfully.
const void *module_map(const struct boot_module *module);
// Takes what `module_map` returned.
void module_unmap(const void *contents);

#endif
