// Stands in for glibc's, which the C++ library includes. The rest of this file serves those of
// glibc's headers that are all inline, such as <sys/io.h> and <byteswap.h>.
#ifndef _FEATURES_H
#define _FEATURES_H 1

#include <sys/cdefs.h>

#define __GLIBC_PREREQ(major, minor) 0
#define __THROW

#endif
