// Shadow memory, which only the debug kernel has: which bytes may be touched, and if not, why.
//
// Pages from `mmap` and `vm_map_stack` and the image have shadow, and start open. Other addresses
// have none, and count as open. Nothing here locks: a granule is its owner's to change.
#ifndef MM_SHADOW_SHADOW_H
#define MM_SHADOW_SHADOW_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

// One byte of shadow describes this many. They are open from the first up to some point.
#define SHADOW_GRANULE 8U

// GCC chose the values for locals, and writes them itself.
enum shadow_reason {
    SHADOW_UNPOISONED = 0,
    SHADOW_ALLOCA = 0xCA,        // around a variable-length array
    SHADOW_STACK_LEFT = 0xF1,    // before the first local of a frame
    SHADOW_STACK_BETWEEN = 0xF2, // between two
    SHADOW_STACK_RIGHT = 0xF3,   // after the last
    SHADOW_OUT_OF_SCOPE = 0xF8,  // a local whose block has ended
    SHADOW_GLOBAL = 0xF9,        // beside a global
    SHADOW_HEAP = 0xFA,          // an allocator's: red zones, headers and unused memory
    SHADOW_FREED = 0xFD,         // a block that was freed
};

// Closes every granule that the range touches. All of the range has shadow.
void shadow_poison(uintptr_t address, size_t size, enum shadow_reason reason);

// Opens the range, and closes the rest of its last granule. If `address` lies inside a granule, the
// bytes before it there are opened too. All of the range has shadow.
void shadow_unpoison(uintptr_t address, size_t size);

// Whether all of the range has shadow.
bool shadow_covers(uintptr_t address, size_t size);

// Returns how many bytes are open before the first that is not, or `size`. Takes any range, and
// looks no further than the first page that has no shadow.
size_t shadow_unpoisoned_length(uintptr_t address, size_t size);

// Takes any address. The closed end of a granule has the next granule's reason, or SHADOW_HEAP if
// that is open.
enum shadow_reason shadow_reason_at(uintptr_t address);

#ifdef __cplusplus
}
#endif

#endif
