// The C++ runtime: `new` and `delete` on the kernel heap, static objects and virtual functions.
#include <cairn/kernel.h>

#include "kernel/core/bug.h"
#include "tests/harness/test.h"

namespace
{

int constructed;
int destroyed;

struct Shape {
    Shape() noexcept { constructed++; }
    virtual ~Shape() { destroyed++; }
    virtual int corners() const = 0;
};

struct Square : Shape {
    int corners() const override { return 4; }
};

struct alignas(256) AlignedSquare : Square {
};

class Global
{
public:
    Global() noexcept : value_(new (std::nothrow) int(42)) {}
    ~Global() { delete value_; }
    const int *value() const { return value_; }

private:
    int *value_;
};

const Global global;

// Hides a value from the optimiser, which may otherwise drop a `new` and its `delete`.
template <typename T> T opaque(T value)
{
    const volatile T copy = value;
    return copy;
}

size_t live_blocks()
{
    return MemoryManager::activeMemoryManager->statistics().used_blocks;
}

bool is_aligned(const void *block, size_t alignment)
{
    return block != nullptr && opaque(reinterpret_cast<uintptr_t>(block)) % alignment == 0;
}

const Square *local_static()
{
    static const Square square;
    return &square;
}

} // namespace

TEST(cxx_a_global_constructor_has_run_and_could_use_new)
{
    EXPECT(global.value() != nullptr);
    EXPECT_EQ(*global.value(), 42);
}

TEST(cxx_a_local_static_is_constructed_once)
{
    EXPECT_EQ(opaque(local_static())->corners(), 4);
    constructed = 0;
    opaque(local_static)();
    EXPECT_EQ(constructed, 0);
}

TEST(cxx_delete_through_a_base_destroys_and_frees)
{
    const size_t before = live_blocks();
    destroyed = 0;
    const Shape *shape = opaque<Shape *>(new Square);
    EXPECT_EQ(shape->corners(), 4);
    EXPECT_EQ(live_blocks(), before + 1);
    delete shape;
    EXPECT_EQ(destroyed, 1);
    EXPECT_EQ(live_blocks(), before);
}

TEST(cxx_an_array_constructs_and_destroys_each_element)
{
    constructed = destroyed = 0;
    delete[] opaque(new Square[5]);
    EXPECT_EQ(constructed, 5);
    EXPECT_EQ(destroyed, 5);
}

TEST(cxx_over_aligned_types_are_aligned)
{
    const AlignedSquare *singles[] = {new AlignedSquare, new (std::nothrow) AlignedSquare};
    const AlignedSquare *arrays[] = {new AlignedSquare[3], new (std::nothrow) AlignedSquare[3]};

    for (size_t i = 0; i < 2; i++) {
        EXPECT(is_aligned(singles[i], 256) && is_aligned(arrays[i], 256));
        delete singles[i];
        delete[] arrays[i];
    }
}

TEST(cxx_every_form_of_delete_frees)
{
    constexpr auto line = std::align_val_t(64);
    const size_t before = live_blocks();

    operator delete(opaque(operator new(8)));
    operator delete[](opaque(operator new[](8)));
    operator delete(opaque(operator new(8)), 8);
    operator delete[](opaque(operator new[](8)), 8);
    operator delete(opaque(operator new(8, line)), line);
    operator delete[](opaque(operator new[](8, line)), line);
    operator delete(opaque(operator new(8, line)), 8, line);
    operator delete[](opaque(operator new[](8, line)), 8, line);
    operator delete(opaque(operator new(8, std::nothrow)), std::nothrow);
    operator delete[](opaque(operator new[](8, std::nothrow)), std::nothrow);
    operator delete(opaque(operator new(8, line, std::nothrow)), line, std::nothrow);
    operator delete[](opaque(operator new[](8, line, std::nothrow)), line, std::nothrow);
    EXPECT_EQ(live_blocks(), before);
}

TEST(cxx_placement_new_builds_in_place)
{
    int place[2] = {};
    EXPECT_PTR(new (place) int(7), place);
    EXPECT_EQ(place[0], 7);
    // NOLINTNEXTLINE(clang-analyzer-cplusplus.PlacementNew): this form stores no element count
    EXPECT_PTR((new (place) int[2]{8, 9}), place);
    EXPECT_EQ(place[1], 9);
}

TEST(cxx_new_on_an_exhausted_heap_gives_null_and_runs_no_constructor)
{
    void *hoard = nullptr;
    for (size_t size = size_t{1} << 30; size >= sizeof(hoard); size /= 2)
        while (void *block = kmalloc(size))
            hoard = new (block) void *(hoard);

    constructed = 0;
    const bool all_null = opaque(new Square) == nullptr && opaque(new Square[3]) == nullptr &&
                          opaque(new AlignedSquare) == nullptr &&
                          opaque(new (std::nothrow) Square) == nullptr;
    while (hoard != nullptr) {
        void *block = hoard;
        hoard = *static_cast<void **>(block);
        kfree(block);
    }
    EXPECT(all_null);
    EXPECT_EQ(constructed, 0);
}

TEST(cxx_an_array_whose_size_overflows_gives_null)
{
    constructed = 0;
    EXPECT_PTR(new Square[opaque(SIZE_MAX / sizeof(Square) + 2)], nullptr);
    EXPECT_PTR(new AlignedSquare[opaque(SIZE_MAX / 256 + 2)], nullptr);
    EXPECT_PTR(new (std::nothrow) int[opaque(SIZE_MAX / 4 + 2)], nullptr);
    EXPECT_PTR(new int[opaque(-1)], nullptr);
    EXPECT_EQ(constructed, 0);
}

TEST(cxx_a_second_delete_is_reported)
{
    int *number = new int;
    delete opaque(number);
    EXPECT_TEXT(bug_catch(operator delete, number).kind, "double-free");
}
