// ASSERT states a contract between parts of Cairn. The debug kernel and the host tests check it.
// Elsewhere it is compiled and dropped, so its condition must have no side effect.
//
// It is for what cannot happen unless Cairn, or a caller, breaks a stated rule. What a user, the
// firmware or a device can get wrong needs a real check and an error.
#ifndef LIB_ASSERT_H
#define LIB_ASSERT_H

#ifndef CAIRN_ASSERTIONS
#define CAIRN_ASSERTIONS 0
#endif

#undef ASSERT // the heap's one-file form may be compiled among another kernel's headers
#define ASSERT(condition)                                                                          \
    ((void)(CAIRN_ASSERTIONS && !(condition) &&                                                    \
            (cairn_assert_failed(#condition, __FILE__, __LINE__), 0)))

#ifdef __cplusplus
extern "C" {
#endif

// Hook: prints the expression, its place and a backtrace. The kernel's is in kernel/core/assert.c,
// and the host's in tests/host/assert.c.
__attribute__((noreturn, cold)) void cairn_assert_failed(const char *expression, const char *file,
                                                         int line);

#ifdef __cplusplus
}
#endif

#endif
