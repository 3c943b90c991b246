// This path is from version 0.1.0.
#ifdef __cplusplus
extern "C" {
#endif

#include "kernel/core/recovery.h"

#ifdef __cplusplus
}
#endif
