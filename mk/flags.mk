# Compiler flags. Warnings are errors only in lint and CI, so a newer compiler still builds Cairn.

WARNINGS := -Wall -Wextra -Wshadow -Wconversion -Wundef -Wvla -Wformat=2 -Wpointer-arith \
            -Wmissing-declarations $(WERROR)
C_WARNINGS   := $(WARNINGS) -Wmissing-prototypes -Wstrict-prototypes -Wwrite-strings
CXX_WARNINGS := $(WARNINGS) -Wnon-virtual-dtor -Woverloaded-virtual

C_DIALECT   := -std=gnu11
# `new` returns null when memory runs out; -fcheck-new keeps the constructor from running then.
CXX_DIALECT := -std=gnu++17 -fcheck-new -fno-exceptions -fno-rtti -fsized-deallocation

# An allocator gives the same bytes one type after another, hence no strict aliasing.
COMMON_FLAGS := -I. -Iinclude -g -fno-strict-aliasing -ffile-prefix-map="$$PWD"=.

# Code with no operating system under it, whatever the compiler's defaults are.
BARE_FLAGS := -fno-pic -fno-pie -fcf-protection=none -fno-stack-protector -U_FORTIFY_SOURCE \
              -fno-asynchronous-unwind-tables
# Code for a 486. With no vector registers to use, GCC 12's vectoriser can join two byte stores by
# way of a load from address 0, so it stays off.
TARGET_FLAGS := $(COMMON_FLAGS) -O2 -march=i486 -mtune=generic -mgeneral-regs-only -ffreestanding \
                -fno-tree-vectorize $(BARE_FLAGS)
# Backtraces follow frame pointers, and a null dereference must reach the unmapped page.
# A large stack frame must touch each KiB, or esp could step over the guard page before the fault.
# With DWARF 5, addr2line 2.40 names the wrong file for a first function that lies in a header.
BACKTRACE_FLAGS := -fno-omit-frame-pointer -fno-delete-null-pointer-checks -fstack-clash-protection \
                   --param=stack-clash-protection-probe-interval=10 -g2 -gdwarf-4
KERNEL_FLAGS := $(TARGET_FLAGS) $(BACKTRACE_FLAGS)
HEAP_FLAGS   := $(TARGET_FLAGS) -fomit-frame-pointer -fno-stack-clash-protection
ASSERT_FLAGS := -DCAIRN_ASSERTIONS=1
HOST_FLAGS   := $(COMMON_FLAGS) $(ASSERT_FLAGS) -O1 -fno-omit-frame-pointer -fno-pie \
                -fsanitize=address,undefined -fno-sanitize-recover=all

# Makes tests run in the order in which they are written.
TEST_FLAGS = $(if $(filter tests/%,$<),-fno-toplevel-reorder)
DEPENDENCY_FLAGS := -MMD -MP
