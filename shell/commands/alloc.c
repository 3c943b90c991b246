// The commands `alloc`, `realloc` and `free`: the kernel heap's calls, by hand.
#include <cairn/kernel.h>

#include "kernel/kmalloc/kasan.h"
#include "kernel/kmalloc/kmalloc.h"
#include "lib/format.h"
#include "lib/words.h"
#include "shell/commands/held.h"
#include "shell/commands/request.h"
#include "shell/shell.h"

// Where in the heap an address lies. A part that was not found has no size.
struct place {
    const void *address;
    struct cairn_part bucket, pebble;
};

static void match_part(const struct cairn_part *part, void *context)
{
    struct place *place = context;
    if ((uintptr_t)place->address - (uintptr_t)part->address < part->size)
        *(part->kind == CAIRN_PART_BUCKET ? &place->bucket : &place->pebble) = *part;
}

static void print_place(const void *address)
{
    struct place place = {.address = address};
    cairn_heap_walk(kheap(), match_part, &place);
    if (place.pebble.size == 0)
        kprintf("  pages of its own, outside the heap's buckets\n");
    else if (place.pebble.span)
        kprintf("  a chunk of %zu bytes, in a span of %zu bytes in the bucket at %p\n",
                cairn_usable_size(kheap(), address), place.pebble.size, place.bucket.address);
    else if (place.pebble.kind == CAIRN_PART_SLAB)
        kprintf("  a slot of %zu bytes, in a slab of %zu slots in the bucket at %p\n",
                place.pebble.slot_size, place.pebble.slots, place.bucket.address);
    else
        kprintf("  a pebble of %zu bytes, in the bucket at %p\n", place.pebble.size,
                place.bucket.address);
    uint64_t physical = virt_to_phys(address);
    if (physical != PHYS_UNMAPPED)
        kprintf("  physical address 0x%08llx\n", physical);
}

static void print_block(const char *start, const struct held_block *block)
{
    kprintf("%s#%u at %p, %zu bytes", start, block->handle, block->address, block->size);
    char name[FORMAT_ESCAPED_SIZE(CAIRN_NAME_SIZE)];
    if (block->name[0] != '\0')
        kprintf(", \"%s\"", format_escape(name, sizeof(name), block->name));
    kprintf("\n");
}

static bool list_blocks(void)
{
    size_t count = 0;
    size_t bytes = 0;
    for (const struct held_block *block; (block = held_at(count)); count++) {
        print_block("", block);
        bytes += block->size;
    }
    kprintf("alloc: blocks held: %zu, with %zu bytes\n", count, bytes);
    return true;
}

static bool take_block(const struct request *request)
{
    if (held_at(HELD_MOST - 1)) {
        kprintf("alloc: the shell holds %d blocks, which is its limit; free one\n", HELD_MOST);
        return false;
    }
    struct held_block block = {.size = request->size};
    if (request->flags == 0 && !request->name)
        block.address = kmalloc(request->size);
    else
        block.address =
            kmalloc_ex(request->size, request->alignment, request->flags, request->name);
    if (!block.address) {
        kprintf("alloc: the heap returned null: no room for %u bytes of that kind\n",
                request->size);
        return false;
    }
    if (request->name &&
        format_text(block.name, CAIRN_NAME_SIZE, "%s", request->name) >= CAIRN_NAME_SIZE)
        kprintf("alloc: the name is cut to %d bytes\n", CAIRN_NAME_SIZE - 1);
    print_block("alloc: ", held_add(block));
    print_place(block.address);
    return true;
}

static bool run_alloc(const char *const *arguments)
{
    if (!arguments[0])
        return list_blocks();
    struct request request;
    return request_parse(arguments, &request) && take_block(&request);
}

// Refuses a live block that `alloc` did not make: the heap would free it while its owner uses it.
static bool belongs_to_kernel(const char *command, const void *address)
{
    bool live = KASAN_ENABLED ? kasan_is_live(address) : cairn_usable_size(kheap(), address) != 0;
    if (!live)
        return false;
    kprintf("%s: the block at %p is in use, but not from `alloc`; it stays\n", command, address);
    return true;
}

// Removes the block from the table first, since `kfree` may report corruption and end the command.
static void give_back(const char *start, struct held_block *held)
{
    struct held_block block = *held;
    held_remove(held);
    print_block(start, &block);
    kfree(block.address);
}

static bool run_free(const char *const *arguments)
{
    if (words_equal(arguments[0], "all")) {
        while (held_at(0))
            give_back("free: ", held_at(0));
        return true;
    }
    void *address;
    if (!held_parse_address("free: BLOCK", arguments[0], &address))
        return false;
    struct held_block *block = held_find(address);
    if (block)
        give_back("free: ", block);
    else if (!address)
        kprintf("free: to free null does nothing\n");
    else if (!belongs_to_kernel("free", address))
        kfree(address); // an invalid free, on purpose: the heap reports it
    return block || !address;
}

static bool resize(struct held_block *block, uint32_t size)
{
    uintptr_t before = (uintptr_t)block->address;
    void *resized = krealloc(block->address, size);
    if (size == 0) {
        kprintf("realloc: #%u is freed, since its new size is 0\n", block->handle);
        held_remove(block);
        return true;
    }
    if (!resized) {
        kprintf("realloc: the heap returned null: no room for %u bytes; #%u is as it was\n", size,
                block->handle);
        return false;
    }
    block->address = resized;
    block->size = size;
    print_block("realloc: ", block);
    if ((uintptr_t)resized == before)
        kprintf("  resized in place\n");
    else
        kprintf("  moved from %p\n", (void *)before);
    print_place(resized);
    return true;
}

static bool run_realloc(const char *const *arguments)
{
    void *address;
    uint32_t size;
    if (!held_parse_address("realloc: BLOCK", arguments[0], &address) ||
        !shell_parse_number("realloc: SIZE", arguments[1], 0, UINT32_MAX, &size))
        return false;
    if (!address)
        return take_block(&(struct request){.size = size});
    struct held_block *block = held_find(address);
    if (block)
        return resize(block, size);
    if (!belongs_to_kernel("realloc", address))
        kfree(krealloc(address, size)); // an invalid realloc, on purpose: the heap reports it
    return false;
}

SHELL_COMMAND(alloc, .usage = "[SIZE [OPTION...]]", .summary = "take a block from the kernel heap",
              .details =
                  "Prints the block's handle, its address, what it became and where it is in RAM.\n"
                  "Alone, it lists the blocks that the shell holds. The options are:\n"
                  "  align N                      start on a multiple of N, which is 1M at most\n"
                  "  name NAME                    for reports and pictures; quote any spaces\n"
                  "  clear                        filled with zeros\n"
                  "  virtual                      any memory; the default\n"
                  "  physical                     contiguous, and at its own physical address\n"
                  "  low1meg, low16meg, low4gig   every frame below that address\n"
                  "  hardware64, hardware32       physical and aligned; the latter low4gig too\n"
                  "Try: alloc 4k physical low16meg align 4k name \"rx ring\"\n",
              .keywords = REQUEST_KEYWORDS, .max_arguments = 15, .run = run_alloc);

SHELL_COMMAND(free, .usage = "BLOCK|all", .summary = "give back a block from `alloc`",
              .details =
                  "BLOCK is an address, or a handle such as #1. A bad address goes to the heap,\n"
                  "which reports it: try one twice. A block that is the kernel's is refused.\n",
              .keywords = "all", .min_arguments = 1, .max_arguments = 1, .run = run_free);

SHELL_COMMAND(realloc, .usage = "BLOCK SIZE", .summary = "resize a block from `alloc`",
              .details =
                  "BLOCK is an address, or a handle such as #1. It keeps its handle, flags,\n"
                  "alignment and name, and may move. SIZE 0 frees it.\n",
              .min_arguments = 2, .max_arguments = 2, .run = run_realloc);
