# What sets some of the kernel's sources apart from the rest. Each property is a list of patterns,
# stated here alone; the compiler's flags and the linker's script follow from it. A pattern that
# matches no source fails the build, so that a file cannot lose a property by being moved.

# Linked into only one of the two kernels.
DEBUG_ONLY  := kernel/core/assert.c mm/shadow/% mm/track/% kernel/sched/wipe.asm kernel/debug/% \
               drivers/platform/ktimer_check.c shell/commands/debug/% tests/kernel/debug/%
NORMAL_ONLY := shell/commands/needs_debug.c

# Compiled without frame pointers in the normal kernel. Backtraces cross it by its unwind rules.
FRAMELESS := mm/heap/%

# Code that only serves its callers. Backtraces leave it out, so that frame #0 is the user's.
HIDDEN_FROM_BACKTRACES := lib/% arch/% kernel/core/% mm/% drivers/platform/irq.c \
    drivers/platform/ktimer% drivers/pci/dma.c drivers/pci/intx.c drivers/pci/pci.c \
    kernel/kmalloc/% kernel/sched/% kernel/cxx/% kernel/pools/% kernel/debug/% shell/commands/app.c \
    shell/commands/debug/%

# The leak search does not scan these files' globals. They keep no allocation alive, but hold stale
# pointers, and numbers that look like the address of a PHYSICAL block. Either would hide a leak.
NOT_LEAK_ROOTS := boot/% arch/% kernel/core/% mm/% drivers/platform/% kernel/kmalloc/% \
    kernel/sched/% drivers/video/% kernel/debug/% shell/% kernel/init/% tests/%.c
# But these hold the armed timers, and the blocks that a user made with the `alloc` command.
LEAK_ROOTS := drivers/platform/ktimer.c shell/commands/held.c

# The debug kernel compiles these without KASAN's checks.
# The allocators work in poisoned memory, and the sanitizer must not call itself.
UNINSTRUMENTED := lib/string.c mm/% kernel/kmalloc/% kernel/sched/private_heap.c \
    kernel/cxx/managers.cpp kernel/cxx/operators.cpp kernel/pools/% kernel/debug/% \
    drivers/platform/ktimer_check.c
# These run before there is shadow memory, in an NMI, or on the double-fault stack.
UNINSTRUMENTED += arch/% kernel/core/% drivers/platform/ipi.c drivers/platform/irq.c \
    drivers/platform/nmi.c drivers/platform/pic.c drivers/serial/% kernel/init/%
# A report needs the screen, whose copying would also be most of the price of the checks.
UNINSTRUMENTED += drivers/video/%

PROPERTIES := DEBUG_ONLY NORMAL_ONLY FRAMELESS HIDDEN_FROM_BACKTRACES NOT_LEAK_ROOTS LEAK_ROOTS \
              UNINSTRUMENTED

check_properties = $(foreach property,$(PROPERTIES),$(foreach pattern,$($(property)), \
    $(if $(filter $(pattern),$(ALL_KERNEL_SOURCES)),,$(error mk/properties.mk: $(property) lists \
        $(pattern), which matches no source; if that was moved, give its new path))))

# linker.ld includes these, each from a file NAME.var.
# $(call input_sections,PROPERTY,SECTIONS,PROPERTY THAT EXEMPTS)
input_sections = $(strip $(check_properties) \
                     $(patsubst %,*/%.o($2),$(filter-out $($3),$(filter $($1),$(ALL_KERNEL_SOURCES)))))
FRAMELESS_TEXT = $(call input_sections,FRAMELESS,.text .text.*)
HIDDEN_TEXT    = $(call input_sections,HIDDEN_FROM_BACKTRACES,.text .text.*)
UNSCANNED_DATA = $(call input_sections,NOT_LEAK_ROOTS,.data,LEAK_ROOTS)
UNSCANNED_BSS  = $(call input_sections,NOT_LEAK_ROOTS,.bss,LEAK_ROOTS)

LINKER_SCRIPTS := linker.ld compat/aliases.ld \
    $(patsubst %,$(BUILD)/ld/%.var,FRAMELESS_TEXT HIDDEN_TEXT UNSCANNED_DATA UNSCANNED_BSS)
