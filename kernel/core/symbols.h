// What the kernel knows about its own code, from tables that scripts/mksymbols.py makes.
#ifndef KERNEL_CORE_SYMBOLS_H
#define KERNEL_CORE_SYMBOLS_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

// Where an instruction comes from.
struct symbol {
    const char *function;
    const char *file; // null where no line is known; the normal kernel knows only the APP's
    uint32_t line;
    bool has_offset; // in the normal kernel, and where there is no file
    uint32_t offset;
    uint32_t caller; // for `symbols_step_out`
};

// How to find the caller at an instruction.
struct unwind_rule {
    uint16_t frame_size; // from esp to above the return address; 0 if ebp points to the frame
    uint16_t ebp_depth;  // how far below that end the caller's ebp lies; 0 if it is still in ebp
};

// linker.ld puts the code in this order: what may lack frame pointers, the rest of what backtraces
// hide, the APP with its libraries, and all else.
extern const char text_start[], text_frameless_end[], text_hidden_end[], app_text_end[], text_end[];

static inline bool symbols_has_app(void)
{
    return (uintptr_t)app_text_end != (uintptr_t)text_hidden_end;
}

static inline bool symbols_is_in_app(uintptr_t address)
{
    return address >= (uintptr_t)text_hidden_end && address < (uintptr_t)app_text_end;
}

// Whether the code at any address is the APP's C or C++ library, inlined or not.
bool symbols_is_library(uintptr_t address);

// For an address in the APP: the source file of the function, or null if it is all the library's.
const char *symbols_app_file(uintptr_t address);

// These three take an address from `text_start` to `text_end`.
struct symbol symbols_find(uintptr_t address);
const char *symbols_function_at(uintptr_t address); // not what was inlined into it
struct unwind_rule symbols_unwind_rule(uintptr_t address);

// Moves from an inlined function to the call of it. Returns false if it was not inlined.
bool symbols_step_out(struct symbol *symbol);

#ifdef __cplusplus
}
#endif

#endif
