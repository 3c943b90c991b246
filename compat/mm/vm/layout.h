// The address space, with the name that version 0.1.0 had for VM_KMAP.
#include_next "mm/vm/layout.h"

#define VM_WINDOW VM_KMAP
