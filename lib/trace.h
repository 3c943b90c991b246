// Reads allocation traces from memory. docs/traces.md describes the format.
#ifndef LIB_TRACE_H
#define LIB_TRACE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TRACE_MAX_ID 4194303 // a plain number, since it is stringified into a message

enum trace_operation {
    TRACE_ALLOC,
    TRACE_REALLOC,
    TRACE_FREE,
};

struct trace_call {
    enum trace_operation operation;
    uint32_t id;
    uint32_t size; // 0 for a free
};

struct trace {
    const char *error; // why the trace was refused, or null
    uint32_t line;     // of the error or the latest call; 0 if the error concerns the whole file
    uint32_t id_count; // the highest ID plus one

    const uint8_t *text;
    size_t size;
    size_t offset;
    unsigned unit_size; // bytes in a code unit
    bool big_endian;
};

// Checks the form of every line and sets `id_count`. `text` must outlive the reading.
// Returns false with `error` and `line` set.
bool trace_open(struct trace *trace, const void *text, size_t size);

// Checks that a newly opened trace allocates only IDs that are not live, and resizes and frees only
// those that are. `live` is scratch space for `id_count` flags. Fails as `trace_open` does.
bool trace_check_ids(struct trace *trace, bool *live);

// Reads the next call of a trace that opened. Returns false at the end.
bool trace_next(struct trace *trace, struct trace_call *call);

#endif
