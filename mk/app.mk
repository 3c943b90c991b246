# The user's program: a file or a folder, with what it needs of the C and C++ libraries.
# scripts/app/ builds it into one object for each kernel.

# These are text: they may hold spaces, quotes or a dollar sign.
override APP        := $(value APP)
override APP_CFLAGS := $(value APP_FLAGS) $(value APP_CFLAGS)
unexport APP_FLAGS

NEWLIB ?= /usr/src/newlib/newlib-*.tar.xz
# Builds that share the kernel's objects share the libraries too.
LIBC := $(dir $(OBJ))libc

APP_OBJECT       := $(BUILD)/app.o
DEBUG_APP_OBJECT := $(BUILD)/debug/app.o
# Either exists only if that kernel holds newlib. This gives a shell word for it, or none.
NEWLIB_NOTICE = $(if $(APP),$$(ls $(BUILD)/newlib-licence.txt $(BUILD)/debug/newlib-licence.txt \
                               2>/dev/null | head -n 1))

# GCC 14 turned these warnings into errors.
APP_C_FLAGS := $(C_DIALECT) $(addprefix -Wno-error=,implicit-function-declaration implicit-int \
                                int-conversion incompatible-pointer-types)
# The program is hosted, but not by Linux. With built-in functions, GCC would turn a program's own
# `strlen` or `calloc` into a call of itself.
APP_TARGET := -march=i486 -mtune=generic -fno-builtin -fno-tree-vectorize -fno-strict-aliasing \
              -D__cairn__ -U__linux__ -U__linux -Ulinux -U__gnu_linux__
# The inner headers of earlier releases come first, as some add to a header of the same path.
APP_INCLUDES := -Icompat -I. -Iinclude

# The user's flags follow the defaults, and so may change them. The debug kernel's default is not to
# optimise, so that no bug is optimised away.
APP_DEFAULTS = $(APP_TARGET) -Wall -Wextra $(if $1,-O0,-O2)
# The required flags follow the user's, and so cannot be undone. A tail call, or two functions folded
# into one, would hide a frame from a backtrace. arch/x86/percpu_area.h has the thread pointer.
APP_REQUIRED = $(APP_INCLUDES) $(BARE_FLAGS) $(BACKTRACE_FLAGS) -ffile-prefix-map="$$PWD"=. \
               -ffile-prefix-map=$(LIBC)=build/libc -fno-lto -gno-split-dwarf \
               -fno-optimize-sibling-calls -fno-ipa-icf -mno-tls-direct-seg-refs \
               $(if $1,$(APP_CHECKS))
APP_CHECKS  := $(DEBUG_DEFINES) $(EXACT_FLAGS) $(CHECK_FLAGS) --param=asan-use-after-return=1 \
               -fdata-sections
# Code with no lines counts as a library's, and backtraces leave it out.
LIBC_FLAGS   = $(APP_TARGET) $(if $1,-O1,-O2) -g0 -fasynchronous-unwind-tables

# $(call build_app,1 FOR THE DEBUG KERNEL)
build_app = $(PYTHON) -B scripts/app/mkapp.py --app=$(call quote,$(APP)) --output=$@ --libraries=$(LIBC) \
    --newlib=$(call quote,$(NEWLIB)) --cross=$(call quote,$(CROSS)) $(if $1,--debug) \
    --verbosity=$(if $V,2,$(if $(SILENT),0,1)) --user=$(call quote,$(APP_CFLAGS)) \
    --c=$(call quote,$(APP_C_FLAGS)) --cxx=$(call quote,$(CXX_DIALECT)) \
    --defaults=$(call quote,$(APP_DEFAULTS)) --required=$(call quote,$(APP_REQUIRED)) \
    --library=$(call quote,$(LIBC_FLAGS)) $(filter %.o,$^)

# The script looks for changes itself. It reads the kernel's objects to learn what they define.
$(APP_OBJECT): FORCE $(KERNEL_OBJECTS)
	@$(call build_app,)

$(DEBUG_APP_OBJECT): FORCE $(DEBUG_OBJECTS)
	@$(call build_app,1)
