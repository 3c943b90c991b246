// A page allocator over a memory map, shared by this folder's tests.
#ifndef TESTS_HOST_FRAMES_FIXTURE_H
#define TESTS_HOST_FRAMES_FIXTURE_H

#include "mm/phys/frames.h"

extern struct memory_map map;
extern struct frames frames;

void clear_map(void);

// Starts `frames` over `map`, with tables of the exact size that hold rubbish.
void start_frames(phys_addr reach);

#endif
