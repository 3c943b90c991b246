// This path is from version 0.1.0.
#include <cairn/kernel.h> // it has templates, so it must be read before the C linkage below

#ifdef __cplusplus
extern "C" {
#endif

#include "kernel/core/console.h"

#ifdef __cplusplus
}
#endif
