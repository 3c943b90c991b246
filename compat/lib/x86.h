// The CPU's instructions, with the way in which version 0.1.0 read a per-CPU array.
#ifndef COMPAT_LIB_X86_H
#define COMPAT_LIB_X86_H

#include "arch/x86/instructions.h"

#define x86_read_through_gs(array) ((array)[x86_read_gs(8)]) // 8 is CPU_INDEX_OFFSET

#endif
