// Stands in for the C++ library's bridge to glibc's locales. There are no streams to use it, but
// <string> and <memory> include their headers.
#ifndef CAIRN_CXX_LOCALE_H
#define CAIRN_CXX_LOCALE_H

#include <clocale>

#define _GLIBCXX_NUM_CATEGORIES 0

namespace std
{
typedef int *__c_locale;
int __convert_from_v(const __c_locale &locale, char *text, int size, const char *format, ...);
} // namespace std

#endif
