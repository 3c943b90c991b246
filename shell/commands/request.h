// What the arguments of `alloc` ask of the heap.
#ifndef SHELL_COMMANDS_REQUEST_H
#define SHELL_COMMANDS_REQUEST_H

#include <cairn/cairn.h>

#define REQUEST_KEYWORDS                                                                           \
    "align name clear virtual physical low1meg low16meg low4gig hardware32 hardware64"

struct request {
    uint32_t size;
    uint32_t alignment;
    uint32_t flags;
    const char *name; // or null
};

// Reads SIZE [OPTION...]. Returns false, having said why, if they make no request.
bool request_parse(const char *const *words, struct request *request);

#endif
