// The page attribute table (PAT), which says what the two caching bits of a page table entry mean.
#ifndef ARCH_X86_PAT_H
#define ARCH_X86_PAT_H

#include <stdbool.h>

// Makes the write-through bit alone mean write-combining, on the CPU that calls it. All CPUs must
// agree, so each calls it before it touches such a page. Returns false if the CPU has no table.
bool pat_init(void);

#endif
