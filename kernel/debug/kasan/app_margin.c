// A global's red zone follows it, so the first in each section of the APP has none before it.
// mk/debug.mk and linker.ld put these just ahead of the APP.
#include "mm/shadow/shadow.h"

#define MARGIN_SIZE 64

static const _Alignas(MARGIN_SIZE) char before_constants[MARGIN_SIZE] = {1};
static _Alignas(MARGIN_SIZE) char before_data[MARGIN_SIZE]
    __attribute__((section(".data.app_margin"))) = {1};
static _Alignas(MARGIN_SIZE) char before_bss[MARGIN_SIZE]
    __attribute__((section(".bss.app_margin")));

__attribute__((constructor)) static void poison_margins(void)
{
    shadow_poison((uintptr_t)before_constants, MARGIN_SIZE, SHADOW_GLOBAL);
    shadow_poison((uintptr_t)before_data, MARGIN_SIZE, SHADOW_GLOBAL);
    shadow_poison((uintptr_t)before_bss, MARGIN_SIZE, SHADOW_GLOBAL);
}
