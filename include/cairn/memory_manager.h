// MemoryManager: a heap for `new` in a region that the caller owns. docs/cxx.md is its manual.
// SPDX-License-Identifier: MIT
#ifndef CAIRN_MEMORY_MANAGER_H
#define CAIRN_MEMORY_MANAGER_H

#include <stddef.h>

class MemoryManager
{
public:
    struct Statistics {
        size_t used_bytes; // usable bytes of the live blocks
        size_t used_blocks;
        size_t free_bytes;
        size_t largest_free;
        unsigned fragmentation; // percent of the free bytes that lie outside the largest free block
    };

    // Serves `new`: the newest live manager, or else a built-in one that uses the kernel heap.
    static MemoryManager *activeMemoryManager;

    // Overwrites the region and becomes the active manager. A region that is null, too small or
    // wraps round the address space gives a disabled manager, whose every request fails.
    MemoryManager(size_t start, size_t size);
    // A template, so that a literal 0 selects the constructor above.
    template <typename T>
    MemoryManager(T *start, size_t size) : MemoryManager(reinterpret_cast<size_t>(start), size)
    {
    }
    MemoryManager(decltype(nullptr), size_t size) : MemoryManager(size_t{0}, size) {}
    // Restores the previous manager and abandons any live blocks. It does not touch the region.
    ~MemoryManager();

    MemoryManager(const MemoryManager &) = delete;
    MemoryManager &operator=(const MemoryManager &) = delete;

    // Returns null if there is no room. `alignment` is rounded up to a power of two.
    void *malloc(size_t size, size_t alignment = 0);
    // Anything but null or a live block of this manager gets a `BUG:` line and changes nothing.
    void free(void *block);

    bool enabled() const;
    // True when every invariant holds and no freed byte was written to; else prints a `BUG:` line.
    bool check() const;
    Statistics statistics() const;
    // Prints the statistics as one line.
    void print() const;

private:
    friend class MemoryManagers;

    constexpr MemoryManager() = default;

    void *state_ = nullptr;
    size_t start_ = 0;
    size_t end_ = 0;
    MemoryManager *older_ = nullptr;
    MemoryManager *previous_ = nullptr;
};

#endif
