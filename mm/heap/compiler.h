// What the heap asks of the compiler: linkage, inlining, and access to what caches share.
#ifndef MM_HEAP_COMPILER_H
#define MM_HEAP_COMPILER_H

// Marks a function that the heap's files share. The one-file form defines it as `static`.
#ifndef HEAP_PRIVATE
#define HEAP_PRIVATE
#endif

// Keeps a rare case out of its caller, which then saves no registers for it.
#define HEAP_SLOW_PATH __attribute__((noinline))
// The same, for one that takes a public call's own arguments. GCC must then leave them where they
// are, so the call is one jump.
#if __has_attribute(noipa)
#define HEAP_TAIL_CALL __attribute__((noipa))
#else
#define HEAP_TAIL_CALL HEAP_SLOW_PATH
#endif
#ifdef __OPTIMIZE_SIZE__
#define HEAP_FAST_PATH inline
#define HEAP_FLAT_PATH
#else
#define HEAP_FAST_PATH __attribute__((always_inline)) inline
// Inlines all that a busy function calls, but for the slow paths.
#define HEAP_FLAT_PATH __attribute__((flatten, noinline))
#endif

// Loads and stores in one piece. For a CPU with no atomic instructions, such as Cortex-M0, the
// builtins may call libatomic. Such a CPU keeps its accesses in order, so volatile ones do.
#if __GCC_ATOMIC_POINTER_LOCK_FREE == 2
#define HEAP_LOAD(place)                 __atomic_load_n(&(place), __ATOMIC_RELAXED)
#define HEAP_LOAD_ACQUIRE(place)         __atomic_load_n(&(place), __ATOMIC_ACQUIRE)
#define HEAP_STORE(place, value)         __atomic_store_n(&(place), value, __ATOMIC_RELAXED)
#define HEAP_STORE_RELEASE(place, value) __atomic_store_n(&(place), value, __ATOMIC_RELEASE)
#else
#define HEAP_LOAD(place)                 (*(const volatile __typeof__(place) *)&(place))
#define HEAP_LOAD_ACQUIRE(place)         HEAP_LOAD(place)
#define HEAP_STORE(place, value)         (*(volatile __typeof__(place) *)&(place) = (value))
#define HEAP_STORE_RELEASE(place, value) HEAP_STORE(place, value)
#endif

#endif
