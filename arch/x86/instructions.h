// The x86 instructions that C lacks, each wrapped in a function.
#ifndef ARCH_X86_INSTRUCTIONS_H
#define ARCH_X86_INSTRUCTIONS_H

#include <stddef.h>
#include <stdint.h>

#define EFLAGS_TRAP       (1U << 8) // single-stepping
#define EFLAGS_INTERRUPTS (1U << 9)
#define EFLAGS_ID         (1U << 21)

#define MSR_EFER 0xC0000080U
#define EFER_NX  (1U << 11)

struct x86_cpuid_leaf {
    uint32_t eax, ebx, ecx, edx;
};

// The operand of lgdt and lidt.
struct __attribute__((packed)) x86_table_pointer {
    uint16_t limit;
    const void *base;
};

static inline uint8_t x86_in8(uint16_t port)
{
    uint8_t value;
    __asm__ volatile("inb %1, %0" : "=a"(value) : "Nd"(port));
    return value;
}

static inline uint16_t x86_in16(uint16_t port)
{
    uint16_t value;
    __asm__ volatile("inw %1, %0" : "=a"(value) : "Nd"(port));
    return value;
}

static inline uint32_t x86_in32(uint16_t port)
{
    uint32_t value;
    __asm__ volatile("inl %1, %0" : "=a"(value) : "Nd"(port));
    return value;
}

static inline void x86_out8(uint16_t port, uint8_t value)
{
    __asm__ volatile("outb %0, %1" : : "a"(value), "Nd"(port));
}

static inline void x86_out16(uint16_t port, uint16_t value)
{
    __asm__ volatile("outw %0, %1" : : "a"(value), "Nd"(port));
}

static inline void x86_out32(uint16_t port, uint32_t value)
{
    __asm__ volatile("outl %0, %1" : : "a"(value), "Nd"(port));
}

// Takes about a microsecond on any PC, and does nothing else: port 0x80 is for the BIOS's POST
// codes.
static inline void x86_io_delay(void)
{
    x86_in8(0x80);
}

static inline uint32_t x86_read_eflags(void)
{
    uint32_t flags;
    __asm__ volatile("pushfl; popl %0" : "=r"(flags) : : "memory");
    return flags;
}

static inline void x86_write_eflags(uint32_t flags)
{
    __asm__ volatile("pushl %0; popfl" : : "g"(flags) : "memory", "cc");
}

static inline void x86_disable_interrupts(void)
{
    __asm__ volatile("cli" : : : "memory");
}

static inline void x86_enable_interrupts(void)
{
    __asm__ volatile("sti" : : : "memory");
}

static inline void x86_halt(void)
{
    __asm__ volatile("hlt" : : : "memory");
}

// Tells the CPU that it is in a waiting loop. Those before the Pentium 4 take it for a nop.
static inline void x86_pause(void)
{
    __asm__ volatile("pause" : : : "memory");
}

static inline uint32_t x86_read_gs(uint32_t offset)
{
    uint32_t value;
    __asm__ volatile("movl %%gs:%a1, %0" : "=r"(value) : "ir"(offset));
    return value;
}

// sti takes effect one instruction late, so no interrupt can slip in before the hlt.
static inline void x86_enable_interrupts_and_halt(void)
{
    __asm__ volatile("sti; hlt" : : : "memory");
}

static inline void x86_copy_words(void *to, const void *from, size_t count)
{
    __asm__ volatile("rep movsl" : "+D"(to), "+S"(from), "+c"(count) : : "memory");
}

static inline void x86_copy_bytes(void *to, const void *from, size_t count)
{
    __asm__ volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(count) : : "memory");
}

static inline void x86_fill_words(void *to, uint32_t value, size_t count)
{
    __asm__ volatile("rep stosl" : "+D"(to), "+c"(count) : "a"(value) : "memory");
}

static inline void x86_fill_bytes(void *to, uint8_t value, size_t count)
{
    __asm__ volatile("rep stosb" : "+D"(to), "+c"(count) : "a"(value) : "memory");
}

// Divides high:low by `divisor`, which must be greater than `high`.
static inline uint32_t x86_divide(uint32_t high, uint32_t low, uint32_t divisor)
{
    __asm__ volatile("divl %2" : "+a"(low), "+d"(high) : "rm"(divisor) : "cc");
    return low;
}

static inline uint32_t x86_read_cr0(void)
{
    uint32_t value;
    __asm__ volatile("movl %%cr0, %0" : "=r"(value));
    return value;
}

static inline void x86_write_cr0(uint32_t value)
{
    __asm__ volatile("movl %0, %%cr0" : : "r"(value) : "memory");
}

static inline uintptr_t x86_read_cr3(void)
{
    uintptr_t value;
    __asm__ volatile("movl %%cr3, %0" : "=r"(value));
    return value;
}

static inline void x86_write_cr3(uintptr_t value)
{
    __asm__ volatile("movl %0, %%cr3" : : "r"(value) : "memory");
}

// A 486 may not have this register.
static inline uint32_t x86_read_cr4(void)
{
    uint32_t value;
    __asm__ volatile("movl %%cr4, %0" : "=r"(value));
    return value;
}

static inline void x86_write_cr4(uint32_t value)
{
    __asm__ volatile("movl %0, %%cr4" : : "r"(value) : "memory");
}

static inline uintptr_t x86_read_cr2(void)
{
    uintptr_t value;
    __asm__ volatile("movl %%cr2, %0" : "=r"(value));
    return value;
}

static inline void x86_invalidate_page(uintptr_t address)
{
    __asm__ volatile("invlpg (%0)" : : "r"(address) : "memory");
}

static inline void x86_flush_caches(void)
{
    __asm__ volatile("wbinvd" : : : "memory");
}

static inline void x86_load_idt(const struct x86_table_pointer *table)
{
    __asm__ volatile("lidt %0" : : "m"(*table) : "memory");
}

static inline void x86_load_task_register(uint16_t selector)
{
    __asm__ volatile("ltr %0" : : "r"(selector) : "memory");
}

static inline struct x86_cpuid_leaf x86_cpuid(uint32_t leaf)
{
    struct x86_cpuid_leaf result;
    __asm__ volatile("cpuid"
                     : "=a"(result.eax), "=b"(result.ebx), "=c"(result.ecx), "=d"(result.edx)
                     : "a"(leaf), "c"(0));
    return result;
}

static inline uint64_t x86_read_time_stamp(void)
{
    uint64_t value;
    __asm__ volatile("rdtsc" : "=A"(value) : : "memory");
    return value;
}

static inline uint64_t x86_read_msr(uint32_t msr)
{
    uint64_t value;
    __asm__ volatile("rdmsr" : "=A"(value) : "c"(msr));
    return value;
}

static inline void x86_write_msr(uint32_t msr, uint64_t value)
{
    __asm__ volatile("wrmsr" : : "c"(msr), "A"(value) : "memory");
}

#endif
