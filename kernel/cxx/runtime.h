// The start-up of C++ code.
#ifndef KERNEL_CXX_RUNTIME_H
#define KERNEL_CXX_RUNTIME_H

#ifdef __cplusplus
extern "C" {
#endif

// Runs the constructors of global objects. Call it once, when the heap works.
void cxx_init(void);

#ifdef __cplusplus
}
#endif

#endif
