// KASAN's shadow memory, in the debug kernel only: which bytes are poisoned, and why.
//
// Pages from `mmap` and `vm_map_stack` and the image have shadow, and start unpoisoned. Other
// addresses have none, and count as unpoisoned. Nothing here locks: only the owner of some memory
// may change its shadow.
#ifndef MM_SHADOW_SHADOW_H
#define MM_SHADOW_SHADOW_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

// The bytes that one shadow byte describes. Within a granule, the unpoisoned bytes come first.
#define SHADOW_GRANULE 8U

// Why a granule is poisoned. The values for the stack are fixed by GCC, whose code writes them.
enum shadow_reason {
    SHADOW_UNPOISONED = 0,
    SHADOW_ALLOCA = 0xCA,        // around a variable-length array
    SHADOW_STACK_LEFT = 0xF1,    // before the first local of a stack frame
    SHADOW_STACK_BETWEEN = 0xF2, // between two
    SHADOW_STACK_RIGHT = 0xF3,   // after the last
    SHADOW_RETURNED = 0xF5,      // a fake frame whose function has returned
    SHADOW_USER = 0xF7,          // by the program, through <sanitizer/asan_interface.h>
    SHADOW_OUT_OF_SCOPE = 0xF8,  // a local whose scope has ended
    SHADOW_GLOBAL = 0xF9,        // beside a global
    SHADOW_HEAP = 0xFA,          // an allocator's: red zones, headers and unused memory
    SHADOW_FREED = 0xFD,         // a block that was freed
};

// Poisons every granule that the range touches. All of the range must have shadow.
void shadow_poison(uintptr_t address, size_t size, enum shadow_reason reason);

// Unpoisons the range, and poisons the rest of its last granule. If `address` lies inside a
// granule, the bytes before it there are unpoisoned too. All of the range must have shadow.
void shadow_unpoison(uintptr_t address, size_t size);

// Whether all of the range has shadow.
bool shadow_covers(uintptr_t address, size_t size);

// Returns how many bytes come before the first poisoned one, or `size`. Takes any range, and
// looks no further than the first page that has no shadow.
size_t shadow_unpoisoned_length(uintptr_t address, size_t size);

// Returns why a byte, at any address, is poisoned. A partly poisoned granule stores no reason, so
// it reports the next granule's, or SHADOW_USER if that has none either.
enum shadow_reason shadow_reason_at(uintptr_t address);

#ifdef __cplusplus
}
#endif

#endif
