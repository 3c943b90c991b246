// The C++ library's configuration for Linux, changed to suit Cairn and newlib.
#ifndef CAIRN_CXX_CONFIG_H
#define CAIRN_CXX_CONFIG_H

// Without exceptions, the library would call `abort` here and name no cause.
extern "C" __attribute__((noreturn)) void __cairn_throw(const char *exception);
#define _GLIBCXX_THROW_OR_ABORT(exception) (__cairn_throw(#exception))

#include_next <bits/c++config.h>

// The members of std::string are compiled with the program, and so get the sanitizer's checks.
#undef _GLIBCXX_EXTERN_TEMPLATE
#define _GLIBCXX_EXTERN_TEMPLATE 0

// What glibc has and newlib lacks.
#undef _GLIBCXX_HAS_GTHREADS
#undef _GLIBCXX_HAVE_LINUX_FUTEX
#undef _GLIBCXX_HAVE_POSIX_SEMAPHORE
#undef _GLIBCXX_HAVE_UCHAR_H
#undef _GLIBCXX_HAVE_TIMESPEC_GET
#undef _GLIBCXX_USE_C11_UCHAR_CXX11
#undef _GLIBCXX_USE_UCHAR_C8RTOMB_MBRTOC8_CXX20
#undef _GLIBCXX_USE_UCHAR_C8RTOMB_MBRTOC8_FCHAR8_T

#endif
