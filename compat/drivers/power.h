// This path is from version 0.1.0.
#ifdef __cplusplus
extern "C" {
#endif

#include "drivers/platform/power.h"

#ifdef __cplusplus
}
#endif
