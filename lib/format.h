// printf-style formatting: flags, width, precision, the lengths hh h l ll j z t, and d i u o x X
// c s p %. A pointer is padded with zeros. Any other conversion is copied out as it was written.
#ifndef LIB_FORMAT_H
#define LIB_FORMAT_H

#include <stdarg.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef void format_sink(char character, void *context);

// Hands the text to `sink`, and returns its length.
__attribute__((format(printf, 3, 0))) size_t format_to_sink(format_sink *sink, void *context,
                                                            const char *format, va_list arguments);

// As vsnprintf and snprintf: they return the whole text's length, even if it was cut to fit.
__attribute__((format(printf, 3, 0))) size_t
format_text_list(char *buffer, size_t size, const char *format, va_list arguments);
__attribute__((format(printf, 3, 4))) size_t format_text(char *buffer, size_t size,
                                                         const char *format, ...);

// The buffer size that `format_escape` needs for any text that fits in `size` bytes.
#define FORMAT_ESCAPED_SIZE(size) (4 * (size))

// Copies a user's text so that it is safe to print between double quotes: all but printable ASCII
// becomes \xNN, and \ and " get a backslash. Cuts it to fit `size`, which is not 0. Returns
// `buffer`.
const char *format_escape(char *buffer, size_t size, const char *text);

#ifdef __cplusplus
}
#endif

#endif
