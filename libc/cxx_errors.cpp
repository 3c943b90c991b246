// Where the C++ library would throw an exception, these report it.
#define _GLIBCXX_ASSERTIONS 1 // so that the library declares the function for those

#include <bits/functexcept.h>
#include <exception>
#include <stdarg.h>

#include "kernel/core/bug.h"
#include "lib/format.h"
#include "lib/string.h"

namespace
{

constexpr size_t TEXT_SIZE = 200;

[[noreturn]] void report(const char *type, const char *what)
{
    bug_report_and_abandon("uncaught-exception", "std::%s: %s", type, what);
}

} // namespace

// `exception` is the expression that would have made it, such as "bad_weak_ptr()".
void __cairn_throw(const char *exception)
{
    const char *end = strchr(exception, '(');
    int length =
        static_cast<int>(end ? end - exception : static_cast<ptrdiff_t>(strlen(exception)));
    bug_report_and_abandon("uncaught-exception", "std::%.*s", length, exception);
}

extern "C" [[noreturn]] void __cxa_throw_bad_array_new_length();
void __cxa_throw_bad_array_new_length()
{
    std::__throw_bad_array_new_length();
}

// NOLINTBEGIN(cert-dcl58-cpp): the library declares these, and leaves them to its runtime
namespace std
{

void __throw_bad_alloc()
{
    report("bad_alloc", "the size is too large");
}

void __throw_bad_array_new_length()
{
    report("bad_array_new_length", "the size overflows");
}

void __throw_bad_function_call()
{
    report("bad_function_call", "the std::function is empty");
}

#define THROWS(type)                                                                               \
    void __throw_##type(const char *what)                                                          \
    {                                                                                              \
        report(#type, what);                                                                       \
    }

THROWS(logic_error)
THROWS(domain_error)
THROWS(invalid_argument)
THROWS(length_error)
THROWS(out_of_range)
THROWS(runtime_error)
THROWS(range_error)
THROWS(overflow_error)
THROWS(underflow_error)

void __throw_out_of_range_fmt(const char *format, ...)
{
    char what[TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    format_text_list(what, sizeof(what), format, arguments);
    va_end(arguments);
    report("out_of_range", what);
}

// With -D_GLIBCXX_ASSERTIONS, the library checks its preconditions, such as an index.
void __glibcxx_assert_fail(const char * /*file*/, int /*line*/, const char * /*function*/,
                           const char *condition) noexcept
{
    bug_report_and_abandon("assertion-failure", "in the C++ library: %s", condition);
}

void terminate() noexcept
{
    bug_report_and_abandon("abort", "by std::terminate");
}

} // namespace std
// NOLINTEND(cert-dcl58-cpp)
