# What sets some of the kernel's sources apart from the rest. Each property is a list of patterns,
# stated here alone; the compiler's flags and the linker's script follow from it. A pattern that
# matches no source fails the build, so that a file cannot lose a property by being moved.

# Linked into only one of the two kernels.
DEBUG_ONLY  := kernel/assert.c kernel/debug/% mm/shadow/% mm/track/% tests/kernel/debug/%
NORMAL_ONLY := mm/vm/no_shadow.c kernel/normal/%

# Compiled without frame pointers in the normal kernel. Backtraces cross it by its unwind rules.
FRAMELESS := mm/heap/%

# Code that only serves its callers. Backtraces leave it out, so that frame #0 is the user's.
HIDDEN_FROM_BACKTRACES := lib/% mm/% kernel/cpu/% kernel/cxx/% kernel/debug/% kernel/task/% \
    kernel/app.c kernel/assert.c kernel/backtrace.c kernel/bug% kernel/commands/app.c \
    kernel/console.c kernel/heap% kernel/pools.c kernel/recovery.c

# The leak search does not scan these files' globals. They keep no allocation alive, but hold stale
# pointers, and numbers that look like the address of a PHYSICAL block. Either would hide a leak.
NOT_LEAK_ROOTS := boot/% mm/% tests/%.c drivers/acpi/% drivers/clock.c drivers/screen/% \
    kernel/bench/% kernel/cpu/% kernel/debug/% kernel/shell/% kernel/smp/% kernel/soak/% \
    kernel/task/% kernel/bug% kernel/console.c kernel/heap% kernel/main.c kernel/platform.c

# The debug kernel compiles these without KASAN's checks.
# The allocators work in poisoned memory, and the sanitizer must not call itself.
UNINSTRUMENTED := mm/% kernel/debug/% kernel/heap% kernel/pools.c kernel/task/private_heap.c \
    kernel/cxx/managers.cpp kernel/cxx/operators.cpp lib/string.c lib/divide.c
# These run before there is shadow memory, in an NMI, or on the double-fault stack.
UNINSTRUMENTED += kernel/main.c kernel/cpu/% kernel/smp/signals.c drivers/serial.c lib/cpu.c \
    lib/lock.c kernel/bug% kernel/console.c kernel/exceptions.c kernel/backtrace.c \
    kernel/symbols.c kernel/assert.c
# A report needs the screen, whose copying would also be most of the price of the checks.
UNINSTRUMENTED += drivers/screen/%

PROPERTIES := DEBUG_ONLY NORMAL_ONLY FRAMELESS HIDDEN_FROM_BACKTRACES NOT_LEAK_ROOTS UNINSTRUMENTED

check_properties = $(foreach property,$(PROPERTIES),$(foreach pattern,$($(property)), \
    $(if $(filter $(pattern),$(ALL_KERNEL_SOURCES)),,$(error mk/properties.mk: $(property) lists \
        $(pattern), which matches no source; if that was moved, give its new path))))

# linker.ld includes these, each from a file NAME.var.
# $(call input_sections,PROPERTY,SECTIONS)
input_sections = $(strip $(check_properties) \
                     $(patsubst %,*/%.o($2),$(filter $($1),$(ALL_KERNEL_SOURCES))))
FRAMELESS_TEXT = $(call input_sections,FRAMELESS,.text .text.*)
HIDDEN_TEXT    = $(call input_sections,HIDDEN_FROM_BACKTRACES,.text .text.*)
UNSCANNED_DATA = $(call input_sections,NOT_LEAK_ROOTS,.data)
UNSCANNED_BSS  = $(call input_sections,NOT_LEAK_ROOTS,.bss)

LINKER_SCRIPTS := linker.ld \
    $(patsubst %,$(BUILD)/ld/%.var,FRAMELESS_TEXT HIDDEN_TEXT UNSCANNED_DATA UNSCANNED_BSS)
