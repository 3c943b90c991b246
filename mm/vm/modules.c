// Lists the boot modules, and maps their contents on request.
#include "mm/vm/modules.h"

#include "lib/assert.h"
#include "mm/vm/vm.h"

static const struct boot_info *boot;

void modules_init(const struct boot_info *info)
{
    boot = info;
}

const struct boot_module *module_at(size_t index)
{
    ASSERT(boot != NULL);
    return index < boot->module_count ? &boot->modules[index] : NULL;
}

const void *module_map(const struct boot_module *module)
{
    return vm_map_reserved(module->base, module->size);
}

void module_unmap(const void *contents)
{
    vm_unmap_reserved(contents);
}
