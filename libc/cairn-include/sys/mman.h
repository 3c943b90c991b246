// The kernel's `mmap` is not POSIX's. Under this name, the build reports the call as missing.
#pragma redefine_extname mmap posix_mmap

#include_next <sys/mman.h>
