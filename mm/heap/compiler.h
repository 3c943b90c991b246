// Compiler attributes for linkage and inlining, and atomic access to what caches read with no lock.
#ifndef MM_HEAP_COMPILER_H
#define MM_HEAP_COMPILER_H

// Marks a function that the heap's files share. The one-file form defines it as `static`.
#ifndef HEAP_PRIVATE
#define HEAP_PRIVATE
#endif

// Keeps a rare case out of its caller, which then saves no registers for it.
#define HEAP_SLOW_PATH __attribute__((noinline))
// The same, for a function with the arguments of a public call. `noipa` stops GCC from changing its
// calling convention, so the tail call is one jump.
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
// Inlines everything that a hot function calls, except the slow paths.
#define HEAP_FLAT_PATH __attribute__((flatten, noinline))
#endif

// Atomic loads and stores. On a CPU with no atomic instructions, such as Cortex-M0, the builtins
// may call libatomic. Such a CPU does not reorder its accesses, so volatile is enough.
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
