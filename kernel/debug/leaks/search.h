// The search for lost blocks in the running kernel. It is for the shell's task alone.
#ifndef KERNEL_DEBUG_LEAKS_SEARCH_H
#define KERNEL_DEBUG_LEAKS_SEARCH_H

#include "kernel/debug/blocks/blocks.h"

// Stops the world, and marks every live block as reachable or lost. The records stay locked until
// `search_end`. Returns false if a CPU does not stop, having said so in the name of `command`.
bool search_begin(const char *command);
void search_end(void);

// Steps through the lost blocks of a trial, from address 0. Returns null after the last.
struct block_record *search_next_lost(uintptr_t address, uint16_t trial);

bool search_is_lost_indirectly(const struct block_record *record);

// A trial is one run of `fail each`, and owns the blocks that it allocates. All others belong to
// trial 0.
void search_set_trial(struct block_record *record, uint16_t trial);

// Whether the app's globals lead to any block. None of the app's tasks may be running.
bool search_app_holds_blocks(void);

#endif
