// The entry points: MemoryManager's `malloc` and `free`, and every form of `new` and `delete`.
// `delete` ignores the size and alignment that it is given, since the block's owner knows them.
#include <cairn/memory_manager.h>
#include <cairn/new.h>

#include "kernel/core/bug.h"
#include "kernel/core/symbols.h"
#include "kernel/cxx/kasan.h"
#include "kernel/cxx/managers.h"

namespace
{

constexpr auto allocate = KASAN_ENABLED ? kasan_new : cxx_allocate;
constexpr auto allocate_array = KASAN_ENABLED ? kasan_new_array : cxx_allocate;
constexpr auto release = KASAN_ENABLED ? kasan_delete : cxx_release;
constexpr auto release_array = KASAN_ENABLED ? kasan_delete_array : cxx_release;

// The C++ library counts on an exception, and would use the null.
inline void *checked(void *block, size_t size, const void *return_address)
{
    if (!block && symbols_is_library(reinterpret_cast<uintptr_t>(return_address) - 1))
        bug_report_and_abandon("uncaught-exception", "std::bad_alloc: no memory for %zu bytes",
                               size);
    return block;
}

} // namespace

const std::nothrow_t std::nothrow{};

void *MemoryManager::malloc(size_t size, size_t alignment)
{
    return (KASAN_ENABLED ? kasan_manager_malloc : cxx_malloc)(this, size, alignment);
}

void MemoryManager::free(void *block)
{
    (KASAN_ENABLED ? kasan_manager_free : cxx_free)(this, block);
}

void *operator new(size_t size)
{
    return checked(allocate(size, 0), size, __builtin_return_address(0));
}

void *operator new[](size_t size)
{
    return checked(allocate_array(size, 0), size, __builtin_return_address(0));
}

void *operator new(size_t size, std::align_val_t alignment)
{
    return checked(allocate(size, static_cast<size_t>(alignment)), size,
                   __builtin_return_address(0));
}

void *operator new[](size_t size, std::align_val_t alignment)
{
    return checked(allocate_array(size, static_cast<size_t>(alignment)), size,
                   __builtin_return_address(0));
}

void *operator new(size_t size, const std::nothrow_t & /*tag*/) noexcept
{
    return allocate(size, 0);
}

void *operator new[](size_t size, const std::nothrow_t & /*tag*/) noexcept
{
    return allocate_array(size, 0);
}

void *operator new(size_t size, std::align_val_t alignment, const std::nothrow_t & /*tag*/) noexcept
{
    return allocate(size, static_cast<size_t>(alignment));
}

void *operator new[](size_t size, std::align_val_t alignment,
                     const std::nothrow_t & /*tag*/) noexcept
{
    return allocate_array(size, static_cast<size_t>(alignment));
}

void operator delete(void *block) noexcept
{
    release(block);
}

void operator delete[](void *block) noexcept
{
    release_array(block);
}

void operator delete(void *block, size_t /*size*/) noexcept
{
    release(block);
}

void operator delete[](void *block, size_t /*size*/) noexcept
{
    release_array(block);
}

void operator delete(void *block, std::align_val_t /*alignment*/) noexcept
{
    release(block);
}

void operator delete[](void *block, std::align_val_t /*alignment*/) noexcept
{
    release_array(block);
}

void operator delete(void *block, size_t /*size*/, std::align_val_t /*alignment*/) noexcept
{
    release(block);
}

void operator delete[](void *block, size_t /*size*/, std::align_val_t /*alignment*/) noexcept
{
    release_array(block);
}

void operator delete(void *block, const std::nothrow_t & /*tag*/) noexcept
{
    release(block);
}

void operator delete[](void *block, const std::nothrow_t & /*tag*/) noexcept
{
    release_array(block);
}

void operator delete(void *block, std::align_val_t /*alignment*/,
                     const std::nothrow_t & /*tag*/) noexcept
{
    release(block);
}

void operator delete[](void *block, std::align_val_t /*alignment*/,
                       const std::nothrow_t & /*tag*/) noexcept
{
    release_array(block);
}
