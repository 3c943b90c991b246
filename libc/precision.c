// An x87 rounds a result to 64 bits, and again to a double's 53 when it is stored. Rounding twice
// makes `strtod` and `lrint` wrong now and then. So scripts/app/newlib.py compiles their files with
// -finstrument-functions, and these hooks have the x87 round to 53 bits while they run.
#include <stdint.h>

#define PRECISION_MASK   0x0300U
#define PRECISION_DOUBLE 0x0200U

static _Thread_local unsigned depth;
static _Thread_local uint16_t callers_control_word;

void __cyg_profile_func_enter(void *function, void *caller);
void __cyg_profile_func_exit(void *function, void *caller);

static void load_control_word(uint16_t word)
{
    __asm__ volatile("fldcw %0" : : "m"(word));
}

void __cyg_profile_func_enter(void *function, void *caller)
{
    (void)function;
    (void)caller;
    if (depth++ != 0)
        return;
    __asm__ volatile("fnstcw %0" : "=m"(callers_control_word));
    load_control_word((uint16_t)((callers_control_word & ~PRECISION_MASK) | PRECISION_DOUBLE));
}

void __cyg_profile_func_exit(void *function, void *caller)
{
    (void)function;
    (void)caller;
    if (--depth == 0)
        load_control_word(callers_control_word);
}
