// The integer routines that GCC calls in place of instructions a 486 lacks. libgcc has them too,
// but Debian builds it for a later CPU.
#include <stddef.h>
#include <stdint.h>

#include "arch/x86/instructions.h"
#include "lib/bits.h"

#define WORD_BITS 32U

uint64_t __udivmoddi4(uint64_t dividend, uint64_t divisor, uint64_t *remainder);
uint64_t __udivdi3(uint64_t dividend, uint64_t divisor);
uint64_t __umoddi3(uint64_t dividend, uint64_t divisor);
int64_t __divmoddi4(int64_t dividend, int64_t divisor, int64_t *remainder);
int64_t __divdi3(int64_t dividend, int64_t divisor);
int64_t __moddi3(int64_t dividend, int64_t divisor);
int __popcountsi2(uint32_t value);
int __popcountdi2(uint64_t value);
int __ctzdi2(uint64_t value);
int __clzdi2(uint64_t value);
int __ffsdi2(uint64_t value);

static uint32_t high_word(uint64_t value)
{
    return (uint32_t)(value >> WORD_BITS);
}

static uint64_t divide_by_word(uint64_t dividend, uint32_t divisor)
{
    uint32_t high = high_word(dividend);
    uint32_t upper = x86_divide(0, high, divisor);
    uint32_t lower = x86_divide(high - upper * divisor, (uint32_t)dividend, divisor);
    return (uint64_t)upper << WORD_BITS | lower;
}

// Long division. The divisor has more than 32 bits, so the quotient has at most 32.
static uint32_t divide_by_long(uint64_t dividend, uint64_t divisor)
{
    uint32_t quotient = 0;
    for (int shift = __builtin_clz(high_word(divisor)); shift >= 0; shift--) {
        if (dividend >= divisor << shift) {
            dividend -= divisor << shift;
            quotient |= 1U << shift;
        }
    }
    return quotient;
}

uint64_t __udivmoddi4(uint64_t dividend, uint64_t divisor, uint64_t *remainder)
{
    uint64_t quotient = high_word(divisor) == 0 ? divide_by_word(dividend, (uint32_t)divisor)
                                                : divide_by_long(dividend, divisor);
    if (remainder)
        *remainder = dividend - quotient * divisor;
    return quotient;
}

uint64_t __udivdi3(uint64_t dividend, uint64_t divisor)
{
    return __udivmoddi4(dividend, divisor, NULL);
}

uint64_t __umoddi3(uint64_t dividend, uint64_t divisor)
{
    return dividend - __udivdi3(dividend, divisor) * divisor;
}

static uint64_t negate_if(bool condition, uint64_t value)
{
    return condition ? -value : value;
}

int64_t __divmoddi4(int64_t dividend, int64_t divisor, int64_t *remainder)
{
    uint64_t rest;
    uint64_t quotient = __udivmoddi4(negate_if(dividend < 0, (uint64_t)dividend),
                                     negate_if(divisor < 0, (uint64_t)divisor), &rest);
    *remainder = (int64_t)negate_if(dividend < 0, rest);
    return (int64_t)negate_if((dividend < 0) != (divisor < 0), quotient);
}

int64_t __divdi3(int64_t dividend, int64_t divisor)
{
    int64_t remainder;
    return __divmoddi4(dividend, divisor, &remainder);
}

int64_t __moddi3(int64_t dividend, int64_t divisor)
{
    int64_t remainder;
    __divmoddi4(dividend, divisor, &remainder);
    return remainder;
}

// Sums neighbouring bits, then pairs, then nibbles; the multiplication sums the bytes.
int __popcountsi2(uint32_t value)
{
    value -= value >> 1 & 0x55555555U;
    value = (value & 0x33333333U) + (value >> 2 & 0x33333333U);
    value = (value + (value >> 4)) & 0x0F0F0F0FU;
    return (int)(value * 0x01010101U >> 24);
}

int __popcountdi2(uint64_t value)
{
    return __popcountsi2((uint32_t)value) + __popcountsi2(high_word(value));
}

int __ctzdi2(uint64_t value)
{
    uint32_t low = (uint32_t)value;
    return (int)(low != 0 ? lowest_bit(low) : WORD_BITS + lowest_bit(high_word(value)));
}

int __clzdi2(uint64_t value)
{
    uint32_t high = high_word(value);
    return high != 0 ? __builtin_clz(high) : (int)WORD_BITS + __builtin_clz((uint32_t)value);
}

int __ffsdi2(uint64_t value)
{
    return value == 0 ? 0 : __ctzdi2(value) + 1;
}
