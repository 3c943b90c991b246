// Which of the two kernels is being compiled. These are constants, so the compiler checks the code
// under `if (KASAN_ENABLED)` in both. It costs the normal kernel nothing, and needs no stub there.
#ifndef LIB_CONFIG_H
#define LIB_CONFIG_H

#ifndef CAIRN_DEBUG
#define CAIRN_DEBUG 0
#endif

// The KASAN-style sanitizer. Each layer that it watches declares its hooks in a kasan.h.
#define KASAN_ENABLED CAIRN_DEBUG
// The check of the order in which spinlocks are taken.
#define LOCKDEP_ENABLED CAIRN_DEBUG

#endif
