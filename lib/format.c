// printf-style formatting that needs no heap and no library.
#include "lib/format.h"

#include <stdbool.h>
#include <stdint.h>

#include "lib/bits.h"
#include "lib/string.h"

#define OCTAL   8U
#define DECIMAL 10U
#define HEX     16U

#define MAX_DIGITS     22 // of 64 bits in octal
#define MAX_FIELD      INT32_MAX
#define POINTER_DIGITS (2 * sizeof(void *))

// Bit n stands for character n of FLAG_CHARACTERS.
#define FLAG_CHARACTERS "-+ #0"
enum flag {
    FLAG_LEFT = 1 << 0,
    FLAG_PLUS = 1 << 1,
    FLAG_SPACE = 1 << 2,
    FLAG_ALTERNATE = 1 << 3,
    FLAG_ZERO = 1 << 4,
};

struct conversion {
    unsigned flags;
    size_t width;
    bool has_precision;
    size_t precision;
    size_t operand_size; // bytes in an integer operand
    char letter;
};

struct formatter {
    const char *next; // in the format
    va_list arguments;
    format_sink *sink;
    void *context;
    size_t length;
};

struct buffer {
    char *next;
    size_t room; // bytes left, counting the one for the terminator
};

static void put_text(struct formatter *out, const char *text, size_t length)
{
    for (size_t i = 0; i < length; i++)
        out->sink(text[i], out->context);
    out->length += length;
}

static void put_repeated(struct formatter *out, char character, size_t count)
{
    for (size_t i = 0; i < count; i++)
        put_text(out, &character, 1);
}

static size_t shortfall(size_t wanted, size_t length)
{
    return wanted > length ? wanted - length : 0;
}

// Prints `prefix`, zeros and `body`, with spaces on one side to make up the width.
static void put_field(struct formatter *out, const struct conversion *conversion,
                      const char *prefix, size_t zeros, const char *body, size_t length)
{
    size_t spaces = shortfall(conversion->width, strlen(prefix) + zeros + length);
    bool left = conversion->flags & FLAG_LEFT;
    put_repeated(out, ' ', left ? 0 : spaces);
    put_text(out, prefix, strlen(prefix));
    put_repeated(out, '0', zeros);
    put_text(out, body, length);
    put_repeated(out, ' ', left ? spaces : 0);
}

static void put_number(struct formatter *out, const struct conversion *conversion,
                       const char *prefix, uint64_t value, unsigned base)
{
    const char *alphabet = conversion->letter == 'X' ? "0123456789ABCDEF" : "0123456789abcdef";
    char digits[MAX_DIGITS];
    size_t length = 0;
    for (; value != 0; value /= base)
        digits[MAX_DIGITS - ++length] = alphabet[value % base];

    size_t zeros = shortfall(conversion->has_precision ? conversion->precision : 1, length);
    if (base == OCTAL && (conversion->flags & FLAG_ALTERNATE))
        zeros = max_size(zeros, 1);
    if ((conversion->flags & (FLAG_ZERO | FLAG_LEFT)) == FLAG_ZERO && !conversion->has_precision)
        zeros = max_size(zeros, shortfall(conversion->width, strlen(prefix) + length));
    put_field(out, conversion, prefix, zeros, digits + MAX_DIGITS - length, length);
}

static uint64_t operand_mask(const struct conversion *conversion)
{
    return UINT64_MAX >> (sizeof(uint64_t) - conversion->operand_size) * __CHAR_BIT__;
}

static uint64_t take_integer(struct formatter *out, const struct conversion *conversion)
{
    if (conversion->operand_size > sizeof(unsigned))
        return va_arg(out->arguments, unsigned long long);
    return va_arg(out->arguments, unsigned) & operand_mask(conversion);
}

static void put_signed(struct formatter *out, const struct conversion *conversion)
{
    uint64_t value = take_integer(out, conversion);
    uint64_t mask = operand_mask(conversion);
    if (value > mask / 2)
        put_number(out, conversion, "-", -value & mask, DECIMAL);
    else if (conversion->flags & FLAG_PLUS)
        put_number(out, conversion, "+", value, DECIMAL);
    else
        put_number(out, conversion, conversion->flags & FLAG_SPACE ? " " : "", value, DECIMAL);
}

static void put_hex(struct formatter *out, const struct conversion *conversion)
{
    uint64_t value = take_integer(out, conversion);
    const char prefix[] = {'0', conversion->letter, '\0'};
    bool prefixed = value != 0 && (conversion->flags & FLAG_ALTERNATE);
    put_number(out, conversion, prefixed ? prefix : "", value, HEX);
}

static void put_pointer(struct formatter *out, struct conversion conversion)
{
    conversion.has_precision = true;
    conversion.precision = POINTER_DIGITS;
    put_number(out, &conversion, "0x", (uintptr_t)va_arg(out->arguments, void *), HEX);
}

static void put_character(struct formatter *out, const struct conversion *conversion)
{
    char character = (char)va_arg(out->arguments, int);
    put_field(out, conversion, "", 0, &character, 1);
}

static void put_string(struct formatter *out, const struct conversion *conversion)
{
    const char *text = va_arg(out->arguments, const char *);
    if (!text)
        text = "(null)";
    size_t length = conversion->has_precision ? strnlen(text, conversion->precision) : strlen(text);
    put_field(out, conversion, "", 0, text, length);
}

// Returns false, having printed nothing, for a letter that it does not know.
static bool put_conversion(struct formatter *out, const struct conversion *conversion)
{
    switch (conversion->letter) {
    case 'd':
    case 'i':
        put_signed(out, conversion);
        return true;
    case 'u':
        put_number(out, conversion, "", take_integer(out, conversion), DECIMAL);
        return true;
    case 'o':
        put_number(out, conversion, "", take_integer(out, conversion), OCTAL);
        return true;
    case 'x':
    case 'X':
        put_hex(out, conversion);
        return true;
    case 'p':
        put_pointer(out, *conversion);
        return true;
    case 'c':
        put_character(out, conversion);
        return true;
    case 's':
        put_string(out, conversion);
        return true;
    case '%':
        put_text(out, "%", 1);
        return true;
    default:
        return false;
    }
}

static bool accept(struct formatter *out, char character)
{
    if (*out->next != character)
        return false;
    out->next++;
    return true;
}

static unsigned parse_flags(struct formatter *out)
{
    static const char characters[] = FLAG_CHARACTERS;
    for (unsigned flags = 0;; out->next++) {
        const char *found = memchr(characters, *out->next, sizeof(characters) - 1);
        if (!found)
            return flags;
        flags |= 1U << (found - characters);
    }
}

// Reads a width or a precision. Only one that comes from `*` can be negative.
static int64_t parse_amount(struct formatter *out)
{
    if (accept(out, '*'))
        return va_arg(out->arguments, int);
    int64_t amount = 0;
    for (; *out->next >= '0' && *out->next <= '9'; out->next++) {
        amount = amount * DECIMAL + (*out->next - '0');
        if (amount > MAX_FIELD)
            amount = MAX_FIELD;
    }
    return amount;
}

static size_t parse_operand_size(struct formatter *out)
{
    if (accept(out, 'h'))
        return accept(out, 'h') ? sizeof(char) : sizeof(short);
    if (accept(out, 'l'))
        return accept(out, 'l') ? sizeof(long long) : sizeof(long);
    if (accept(out, 'z') || accept(out, 't'))
        return sizeof(size_t);
    return accept(out, 'j') ? sizeof(intmax_t) : sizeof(int);
}

// Starts after the `%`, and stops at the letter.
static struct conversion parse_conversion(struct formatter *out)
{
    struct conversion conversion = {.flags = parse_flags(out)};
    int64_t width = parse_amount(out);
    conversion.width = (size_t)(width < 0 ? -width : width);
    if (width < 0)
        conversion.flags |= FLAG_LEFT;
    if (accept(out, '.')) {
        int64_t precision = parse_amount(out);
        conversion.has_precision = precision >= 0;
        conversion.precision = (size_t)precision;
    }
    conversion.operand_size = parse_operand_size(out);
    conversion.letter = *out->next;
    return conversion;
}

size_t format_to_sink(format_sink *sink, void *context, const char *format, va_list arguments)
{
    struct formatter out = {.next = format, .sink = sink, .context = context};
    va_copy(out.arguments, arguments);
    while (*out.next != '\0') {
        const char *start = out.next++;
        if (*start == '%') {
            struct conversion conversion = parse_conversion(&out);
            if (put_conversion(&out, &conversion)) {
                out.next++;
                continue;
            }
        }
        put_text(&out, start, (size_t)(out.next - start));
    }
    va_end(out.arguments);
    return out.length;
}

static void append(char character, void *context)
{
    struct buffer *buffer = context;
    if (buffer->room > 1) {
        *buffer->next++ = character;
        buffer->room--;
    }
}

size_t format_text_list(char *buffer, size_t size, const char *format, va_list arguments)
{
    struct buffer rest = {buffer, size};
    size_t length = format_to_sink(append, &rest, format, arguments);
    if (size > 0)
        buffer[size - rest.room] = '\0';
    return length;
}

size_t format_text(char *buffer, size_t size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    size_t length = format_text_list(buffer, size, format, arguments);
    va_end(arguments);
    return length;
}

static size_t escape_character(char *buffer, size_t size, unsigned char character)
{
    if (character < ' ' || character > '~')
        return format_text(buffer, size, "\\x%02x", character);
    return format_text(buffer, size, "%s%c", strchr("\\\"", character) ? "\\" : "", character);
}

const char *format_escape(char *buffer, size_t size, const char *text)
{
    size_t length = 0;
    for (; *text != '\0'; text++) {
        size_t added = escape_character(buffer + length, size - length, (unsigned char)*text);
        if (added >= size - length)
            break;
        length += added;
    }
    buffer[length] = '\0';
    return buffer;
}
