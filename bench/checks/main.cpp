// What the sanitizer costs a user's code. Under QEMU's `-icount shift=0` a nanosecond is one
// instruction, so this prints instruction counts. docs/debugging.md has the commands.
#include <cstdio>
#include <cstdlib>
#include <map>
#include <string>

#include <stb/stb_image.h>
#include <uthash.h>

#include <cairn/driver.h>

extern "C" const unsigned char picture[], picture_end[];

namespace
{

constexpr unsigned KEYS = 10000;

unsigned key_of(unsigned number)
{
    return number * 2654435761U;
}

bool decode_png()
{
    int width;
    int height;
    unsigned char *pixels = stbi_load_from_memory(picture, static_cast<int>(picture_end - picture),
                                                  &width, &height, nullptr, 0);
    bool decoded = pixels != nullptr;
    stbi_image_free(pixels);
    return decoded;
}

bool fill_uthash()
{
    struct entry {
        unsigned key;
        UT_hash_handle hh;
    } *table = nullptr;
    for (unsigned i = 0; i < KEYS; i++) {
        auto *added = static_cast<entry *>(std::calloc(1, sizeof(entry)));
        added->key = key_of(i);
        HASH_ADD_INT(table, key, added);
    }
    bool complete = HASH_COUNT(table) == KEYS;
    while (entry *first = table) {
        HASH_DEL(table, first); // NOLINT(clang-analyzer-unix.Malloc): it misreads the macro
        std::free(first);
    }
    return complete;
}

bool fill_map()
{
    std::map<std::string, unsigned> map;
    for (unsigned i = 0; i < KEYS; i++)
        map[std::to_string(key_of(i))] = i;
    return map.size() == KEYS;
}

bool format_and_parse()
{
    bool same = true;
    for (unsigned i = 0; i < KEYS; i++) {
        char text[16];
        same &= std::snprintf(text, sizeof(text), "%u", key_of(i)) > 0 &&
                std::strtoul(text, nullptr, 10) == key_of(i);
    }
    return same;
}

bool measure(const char *name, bool (*load)())
{
    uint64_t start = clock_microseconds();
    bool succeeded = load();
    std::printf("%s: %.1f million instructions\n", name,
                static_cast<double>(clock_microseconds() - start) / 1000);
    return succeeded;
}

} // namespace

int main()
{
    return measure("png", decode_png) && measure("uthash", fill_uthash) &&
                   measure("map", fill_map) && measure("snprintf", format_and_parse)
               ? EXIT_SUCCESS
               : EXIT_FAILURE;
}
