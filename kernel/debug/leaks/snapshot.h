// A copy of the app's globals and local statics, so that each of several runs can start alike.
#ifndef KERNEL_DEBUG_LEAKS_SNAPSHOT_H
#define KERNEL_DEBUG_LEAKS_SNAPSHOT_H

#include <cairn/pool.h>
#include <cairn/task.h>

struct snapshot {
    char *copy; // null once it is given up
    size_t pages;
    uint64_t pools; // which were registered
};

// These two give the snapshot up, and say why, if something that they cannot put back may depend
// on the globals: a block, a task, a timer, a handler, a manager or a pool.
void snapshot_take(struct snapshot *snapshot);
// Returns true if the globals are as they were.
bool snapshot_restore(struct snapshot *snapshot);

void snapshot_release(struct snapshot *snapshot);

#endif
