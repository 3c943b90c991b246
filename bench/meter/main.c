// A bare kernel that measures the trace in its first module. meter.py boots it and reads its line.
// The command line is the kernel's name, a mode, and the bytes that the heap starts with.
#include <cairn/cairn.h>

#include "arch/x86/instructions.h"
#include "bench/meter/pages.h"
#include "bench/meter/replay.h"
#include "boot/multiboot1.h"
#include "lib/bits.h"
#include "lib/format.h"
#include "lib/string.h"
#include "lib/words.h"

#define CONSOLE_PORT 0xE9
#define EXIT_PORT    0xF4
// The owner map's size depends on where the pages lie, so the trace's length must not move them.
#define POOL_ALIGNMENT (64 * MIB)

struct options {
    const struct allocator *allocator;
    uint32_t initial_size;
};

struct memory {
    struct replay_block *blocks;
    bool *live;
    uintptr_t pool_start, pool_end;
};

// entry.asm calls it with the address of the Multiboot information.
_Noreturn void meter_main(uint32_t information);

static void put(char character, void *context)
{
    (void)context;
    x86_out8(CONSOLE_PORT, (uint8_t)character);
}

static __attribute__((format(printf, 1, 2))) void print(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    format_to_sink(put, NULL, format, arguments);
    va_end(arguments);
}

static bool read_physical(void *to, uint64_t from, size_t size)
{
    memcpy(to, (const void *)(uintptr_t)from, size);
    return true;
}

// Returns 0 if `address` is not in RAM.
static uintptr_t end_of_ram_at(const struct boot_info *boot, uint64_t address)
{
    for (size_t i = 0; i < boot->range_count; i++) {
        const struct boot_range *range = &boot->ranges[i];
        if (range->type == BOOT_RANGE_USABLE && address - range->base < range->length)
            return align_down((uintptr_t)(range->base + range->length), CAIRN_PAGE_SIZE);
    }
    return 0;
}

// QEMU loads the module last, so all the RAM behind it is free.
static struct memory divide_memory(const struct boot_info *boot, const struct trace *trace)
{
    struct memory memory;

    memory.blocks = (void *)align_up((uintptr_t)(trace->text + trace->size), CAIRN_PAGE_SIZE);
    memory.live = (bool *)(memory.blocks + trace->id_count);
    memory.pool_start = align_up((uintptr_t)(memory.live + trace->id_count), POOL_ALIGNMENT);
    memory.pool_end = end_of_ram_at(boot, memory.pool_start);
    return memory;
}

// Returns null if this kernel has no such mode.
static const struct allocator *find_allocator(const char *mode)
{
    for (const struct allocator *allocator = allocators; allocator->mode; allocator++) {
        if (strcmp(allocator->mode, mode) == 0)
            return allocator;
    }
    return NULL;
}

// Returns what is wrong with the line, or null.
static const char *parse_options(struct options *options, char *line)
{
    words_next(&line);
    const char *mode = words_next(&line);
    const char *size = words_next(&line);

    if (!size || !words_to_number(size, &options->initial_size))
        return "the command line needs a mode and a size";
    options->allocator = find_allocator(mode);
    return options->allocator ? NULL : "the kernel has no such mode";
}

// Prints one line of figures. Fails as `replay_run` does.
static bool measure(struct trace *trace, const struct options *options, const struct memory *memory)
{
    // The heap's bookkeeping must fit beside its first bucket.
    size_t largest_start = memory->pool_end - memory->pool_start - POOL_ALIGNMENT;
    size_t initial_size = min_size(options->initial_size, largest_start);
    struct replay_result result;

    pages_init(memory->pool_start, memory->pool_end);
    if (!replay_run(trace, options->allocator, initial_size, memory->blocks, &result))
        return false;
    print("calls=%u instructions=%llu p999=%u worst=%u peak_live=%zu peak_held=%zu alignment=%zu\n",
          (unsigned)result.calls, (unsigned long long)result.instructions, (unsigned)result.p999,
          (unsigned)result.worst, result.peak_live_bytes, pages_peak_bytes(),
          (size_t)(result.address_bits & -result.address_bits));
    return true;
}

static bool measure_module(struct boot_info *boot, struct trace *trace)
{
    struct options options;

    trace->error = parse_options(&options, boot->command_line);
    if (trace->error ||
        !trace_open(trace, (const void *)(uintptr_t)boot->modules[0].base, boot->modules[0].size))
        return false;

    struct memory memory = divide_memory(boot, trace);
    return trace_check_ids(trace, memory.live) && measure(trace, &options, &memory);
}

void meter_main(uint32_t information)
{
    static struct boot_info boot;
    struct trace trace = {.error = multiboot1_parse(&boot, read_physical, information)};

    if (trace.error || !measure_module(&boot, &trace)) {
        print("error: ");
        if (trace.line != 0)
            print("line %u: ", (unsigned)trace.line);
        print("%s\n", trace.error);
    }
    x86_out8(EXIT_PORT, 0);
    for (;;)
        x86_halt();
}
