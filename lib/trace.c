// The trace reader: bytes to characters, characters to calls, and the checks on a whole trace.
#include "lib/trace.h"

#include "lib/bits.h"
#include "lib/string.h"

#define QUOTE(text)        #text
#define QUOTE_VALUE(macro) QUOTE(macro)

#define END_OF_TEXT     UINT32_MAX
#define DOS_END_OF_FILE 0x1AU
#define NO_BREAK_SPACE  0xA0U
#define BYTE_ORDER_MARK 0xFEFFU
#define FIRST_NON_ASCII 0x80U
#define BITS_PER_BYTE   8U
#define DECIMAL         10U

#define GZIP_MAGIC           "\x1F\x8B"
#define UTF8_NO_BREAK_SPACE  "\xC2\xA0"
#define UTF8_BYTE_ORDER_MARK "\xEF\xBB\xBF"

struct character {
    uint32_t code;
    size_t bytes;
};

// A number on a line, and what to say when it is wrong.
struct field {
    uint32_t limit;
    const char *missing;
    const char *malformed;
    const char *too_large;
};

static const struct field id_field = {
    .limit = TRACE_MAX_ID,
    .missing = "the ID is missing",
    .malformed = "the ID must be decimal digits only",
    .too_large = "the ID is past the limit of " QUOTE_VALUE(TRACE_MAX_ID),
};

static const struct field size_field = {
    .limit = UINT32_MAX,
    .missing = "the size is missing",
    .malformed = "the size must be decimal digits only",
    .too_large = "the size is past the limit of 4294967295",
};

static bool fail(struct trace *trace, const char *error)
{
    trace->error = error;
    return false;
}

static bool is_at(const struct trace *trace, const char *bytes)
{
    size_t length = strlen(bytes);

    return trace->size - trace->offset >= length &&
           memcmp(trace->text + trace->offset, bytes, length) == 0;
}

// Outside ASCII, only the no-break space and the byte-order mark are decoded. Other characters are
// valid only in comments, so they pass as single code units, whatever their encoding.
static struct character peek(const struct trace *trace)
{
    if (trace->size - trace->offset < trace->unit_size)
        return (struct character){END_OF_TEXT, 0};

    const uint8_t *unit = trace->text + trace->offset;
    uint32_t code = 0;
    for (unsigned i = 0; i < trace->unit_size; i++)
        code = code << BITS_PER_BYTE | unit[trace->big_endian ? i : trace->unit_size - 1 - i];

    if (trace->unit_size == 1 && code >= FIRST_NON_ASCII) {
        if (is_at(trace, UTF8_NO_BREAK_SPACE))
            return (struct character){NO_BREAK_SPACE, strlen(UTF8_NO_BREAK_SPACE)};
        if (is_at(trace, UTF8_BYTE_ORDER_MARK))
            return (struct character){BYTE_ORDER_MARK, strlen(UTF8_BYTE_ORDER_MARK)};
    }
    return (struct character){code, trace->unit_size};
}

static uint32_t take(struct trace *trace)
{
    struct character next = peek(trace);

    trace->offset += next.bytes;
    return next.code;
}

// A byte-order mark counts as a blank anywhere, since joining files leaves some in the middle.
static bool is_blank(uint32_t code)
{
    return code == ' ' || code == '\t' || code == '\f' || code == NO_BREAK_SPACE ||
           code == BYTE_ORDER_MARK || code == DOS_END_OF_FILE;
}

static bool ends_line(uint32_t code)
{
    return code == '\n' || code == '\r' || code == END_OF_TEXT;
}

static bool ends_call(uint32_t code)
{
    return code == '#' || ends_line(code);
}

static bool ends_word(uint32_t code)
{
    return is_blank(code) || ends_call(code);
}

// Returns false if the line has only a comment left, or nothing.
static bool find_word(struct trace *trace)
{
    while (is_blank(peek(trace).code))
        take(trace);
    return !ends_call(peek(trace).code);
}

static void finish_line(struct trace *trace)
{
    uint32_t code = take(trace);

    while (!ends_line(code))
        code = take(trace);
    if (code == '\r' && peek(trace).code == '\n')
        take(trace);
}

static bool read_operation(struct trace *trace, enum trace_operation *operation)
{
    static const char unknown[] = "expected 'a ID SIZE', 'r ID SIZE', 'f ID' or '# comment'";
    uint32_t letter = take(trace);

    if (letter == 'a' || letter == 'A')
        *operation = TRACE_ALLOC;
    else if (letter == 'r' || letter == 'R')
        *operation = TRACE_REALLOC;
    else if (letter == 'f' || letter == 'F')
        *operation = TRACE_FREE;
    else
        return fail(trace, unknown);
    return ends_word(peek(trace).code) || fail(trace, unknown);
}

static bool read_number(struct trace *trace, const struct field *field, uint32_t *number)
{
    uint64_t value = 0;

    if (!find_word(trace))
        return fail(trace, field->missing);
    do {
        uint32_t digit = take(trace) - '0';
        if (digit >= DECIMAL)
            return fail(trace, field->malformed);
        value = value * DECIMAL + digit;
        if (value > field->limit)
            return fail(trace, field->too_large);
    } while (!ends_word(peek(trace).code));
    *number = (uint32_t)value;
    return true;
}

static bool read_call(struct trace *trace, struct trace_call *call)
{
    call->size = 0;
    if (!read_operation(trace, &call->operation) || !read_number(trace, &id_field, &call->id))
        return false;
    if (call->operation != TRACE_FREE && !read_number(trace, &size_field, &call->size))
        return false;
    if (find_word(trace))
        return fail(trace, "text follows the call; a comment starts with '#'");
    finish_line(trace);
    return true;
}

bool trace_next(struct trace *trace, struct trace_call *call)
{
    while (peek(trace).code != END_OF_TEXT) {
        trace->line++;
        if (find_word(trace))
            return read_call(trace, call);
        finish_line(trace);
    }
    return false;
}

// Tries UTF-32 and UTF-16 in both byte orders, then settles for UTF-8. The right encoding is the
// one in which the first character is a byte-order mark or ASCII.
static void detect_encoding(struct trace *trace)
{
    static const unsigned wide_units[] = {sizeof(uint32_t), sizeof(uint16_t)};

    for (size_t i = 0; i < 2 * ARRAY_SIZE(wide_units); i++) {
        trace->unit_size = wide_units[i / 2];
        trace->big_endian = i % 2 != 0;
        uint32_t first = peek(trace).code;
        if (first == BYTE_ORDER_MARK || first < FIRST_NON_ASCII)
            return;
    }
    trace->unit_size = 1;
}

static void restart(struct trace *trace)
{
    trace->offset = 0;
    trace->line = 0;
}

bool trace_open(struct trace *trace, const void *text, size_t size)
{
    struct trace_call call;

    *trace = (struct trace){.text = text, .size = size};
    if (size == 0)
        return fail(trace, "the file is empty");
    if (is_at(trace, GZIP_MAGIC))
        return fail(trace, "the trace is still gzipped; unpack it with gunzip");
    detect_encoding(trace);
    while (trace_next(trace, &call))
        if (call.id >= trace->id_count)
            trace->id_count = call.id + 1;
    if (trace->error != NULL)
        return false;
    if (trace->offset != size)
        return fail(trace, "the file is cut off in the middle of a character");
    restart(trace);
    return true;
}

bool trace_check_ids(struct trace *trace, bool *live)
{
    struct trace_call call;

    memset(live, 0, trace->id_count * sizeof(*live));
    while (trace_next(trace, &call)) {
        if (call.operation == TRACE_ALLOC && live[call.id])
            return fail(trace, "the ID is already live; free it before it is allocated again");
        if (call.operation != TRACE_ALLOC && !live[call.id])
            return fail(trace, "unknown ID: it was never allocated, or is already freed");
        live[call.id] = call.operation != TRACE_FREE;
    }
    restart(trace);
    return true;
}
