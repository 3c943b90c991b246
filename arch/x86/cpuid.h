// What the CPU says about itself. All but `cpuid_exists` need cpuid, which every CPU with PAE has.
#ifndef ARCH_X86_CPUID_H
#define ARCH_X86_CPUID_H

#include <stdbool.h>

#include "arch/x86/instructions.h"

#define CPUID_BASIC             0U
#define CPUID_FEATURES          1U
#define CPUID_POWER             6U
#define CPUID_EXTENDED          0x80000000U
#define CPUID_EXTENDED_FEATURES 0x80000001U
#define CPUID_ADDRESS_SIZES     0x80000008U
#define CPUID_EXTENDED_LAST     0x8000FFFFU

#define CPUID_ARAT  (1U << 2)
#define CPUID_TSC   (1U << 4)
#define CPUID_PAT   (1U << 16)
#define CPUID_PSE36 (1U << 17)
#define CPUID_NX    (1U << 20)

// A CPU has cpuid if it lets the ID flag change. Early 486s do not.
static inline bool cpuid_exists(void)
{
    uint32_t eflags = x86_read_eflags();
    x86_write_eflags(eflags ^ EFLAGS_ID);
    bool changed = (x86_read_eflags() ^ eflags) & EFLAGS_ID;
    x86_write_eflags(eflags);
    return changed;
}

static inline bool cpuid_has_basic(uint32_t leaf)
{
    return x86_cpuid(CPUID_BASIC).eax >= leaf;
}

static inline bool cpuid_has_time_stamp(void)
{
    return cpuid_has_basic(CPUID_FEATURES) && (x86_cpuid(CPUID_FEATURES).edx & CPUID_TSC);
}

static inline bool cpuid_has_pat(void)
{
    return cpuid_has_basic(CPUID_FEATURES) && (x86_cpuid(CPUID_FEATURES).edx & CPUID_PAT);
}

// The always running APIC timer: it neither stops nor fails to wake the CPU in any C-state.
static inline bool cpuid_has_arat(void)
{
    return cpuid_has_basic(CPUID_POWER) && (x86_cpuid(CPUID_POWER).eax & CPUID_ARAT);
}

// An old CPU answers an extended leaf with another leaf's data, hence the upper bound.
static inline bool cpuid_has_extended(uint32_t leaf)
{
    uint32_t last = x86_cpuid(CPUID_EXTENDED).eax;
    return last >= leaf && last <= CPUID_EXTENDED_LAST;
}

static inline bool cpuid_has_nx(void)
{
    return cpuid_has_extended(CPUID_EXTENDED_FEATURES) &&
           (x86_cpuid(CPUID_EXTENDED_FEATURES).edx & CPUID_NX);
}

// PAE alone does not promise more than 32: an Atom N270 has no more, nor has QEMU's qemu32, and an
// entry with a higher bit set faults.
static inline unsigned cpuid_physical_bits(void)
{
    if (cpuid_has_extended(CPUID_ADDRESS_SIZES))
        return (uint8_t)x86_cpuid(CPUID_ADDRESS_SIZES).eax;
    return x86_cpuid(CPUID_FEATURES).edx & CPUID_PSE36 ? 36 : 32;
}

#endif
