// Formats sizes and percentages in a few columns.
#include "shell/pictures/figures.h"

#include "lib/bits.h"
#include "lib/format.h"

struct figure figures_size(uint64_t bytes)
{
    static const char *const units[] = {"B", "K", "M", "G"};
    if (bytes == 0)
        return (struct figure){"0"};
    size_t index = 0;
    uint64_t unit = 1;
    for (; index + 1 < ARRAY_SIZE(units) && bytes >= unit * KIB; index++)
        unit *= KIB;

    struct figure size;
    if (bytes % unit == 0)
        format_text(size.text, sizeof(size.text), "%llu%s", bytes / unit, units[index]);
    else
        format_text(size.text, sizeof(size.text), "%llu.%llu%s", bytes / unit,
                    bytes % unit * 10 / unit, units[index]);
    return size;
}

struct figure figures_percent(uint64_t part, uint64_t whole)
{
    uint64_t nearest = whole == 0 ? 0 : (part * 100 + whole / 2) / whole;
    if (nearest == 0 && part != 0)
        return (struct figure){"<1%"};
    if (nearest == 100 && part != whole)
        return (struct figure){">99%"};
    struct figure percent;
    format_text(percent.text, sizeof(percent.text), "%llu%%", nearest);
    return percent;
}
