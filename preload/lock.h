// The one lock, which covers the heap, its pages and the table of huge blocks.
#ifndef PRELOAD_LOCK_H
#define PRELOAD_LOCK_H

// Both keep errno, and do nothing while the process has one thread.
void lock_take(void);
void lock_release(void);

// Holds the lock across `fork`. In between, the calling thread may still use the heap.
void lock_before_fork(void);
// For the parent and for the child.
void lock_after_fork(void);

#endif
