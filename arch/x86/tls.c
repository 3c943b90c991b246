// Makes blocks of thread-local storage from the linker's template.
#include "arch/x86/tls.h"

#include "arch/x86/irqflags.h"
#include "arch/x86/percpu_area.h"
#include "lib/bits.h"
#include "lib/string.h"

// From linker.ld.
extern const struct {
    const char *values;
    size_t values_size; // the rest starts as zero
    size_t size;
    size_t alignment;
} tls_template;

static void fill(char *end)
{
    char *start = end - tls_template.size;
    memset(start, 0, tls_template.size);
    memcpy(start, tls_template.values, tls_template.values_size);
}

void tls_init(void)
{
    fill(tls_shared_end);
}

size_t tls_room(void)
{
    return tls_template.size == 0 ? 0 : tls_template.size + tls_template.alignment;
}

void tls_enter(void *room)
{
    char *end = (char *)align_up((uintptr_t)room + tls_template.size, tls_template.alignment);
    fill(end);
    uint32_t eflags = irq_save();
    percpu_thread()->thread_pointer = end;
    irq_restore(eflags);
}
