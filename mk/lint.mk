# Format, layers, static analysis and warnings as errors, for source and tests alike.

# What tests/data holds was written for a release, and stays as it is.
CODE := $(filter-out tests/data/%, \
            $(call find,$(KERNEL_FOLDERS) compat include libc preload bench examples tests,%.c %.cpp %.h))
SHELL_SCRIPTS := $(shell grep -ld skip '^\#!/bin/sh' scripts/*) bench/rivals/fetch tools/gdb/start .ci/run
TIDY_CHECKS := $(addprefix tidy/,$(filter %.c %.cpp,$(CODE)))
# The foreign kernel includes "cairn.h" as a file of its own.
EXAMPLE_FLAGS := -iquote include/cairn
NEWLIB_HEADERS := $(BUILD)/lint/newlib/libc/include
CHECKS := lint-format lint-shell lint-python lint-warnings $(TIDY_CHECKS)

.PHONY: lint format lint-all lint-layers lint-calls $(CHECKS)

# The layers come first: that check takes a moment, and the rest take minutes.
lint: lint-layers | tools-lint
	@$(MAKE) $(PARALLEL) --keep-going --output-sync=target lint-all

lint-all: $(CHECKS)

format: | tools-format
	$Qclang-format -i $(CODE)

lint-format:
	$Qclang-format --dry-run --Werror $(CODE)

lint-layers: | tools-lint
	$Q$(PYTHON) scripts/check_layers.py \
	    $$(find include $(KERNEL_FOLDERS) -type f ! -name '.*' ! -name '*~' ! -name '*.orig')

# The public headers are open to every layer, so a call can go up with no include that does.
lint-calls: $(KERNEL_OBJECTS) $(DEBUG_OBJECTS) $(RECORDER)
	$Q$(PYTHON) scripts/check_layers.py --nm=$(call quote,$(CROSS)nm) --objects=$(OBJ) \
	    $(filter-out tests/%,$(KERNEL_SOURCES))
	$Q$(PYTHON) scripts/check_layers.py --nm=$(call quote,$(CROSS)nm) --objects=$(DEBUG_OBJ) \
	    $(filter-out tests/%,$(DEBUG_SOURCES))

lint-shell:
	$Qshellcheck $(SHELL_SCRIPTS)

lint-python:
	$Q$(PYTHON) -m flake8
	$Q$(PYTHON) -m mypy --cache-dir=$(BUILD)/mypy --no-error-summary

LIBC_CHECK = $(APP_TARGET) $(APP_INCLUDES) -Werror -fsyntax-only

# Where warnings are errors already, the ordinary build is the proof.
lint-warnings: | $(NEWLIB_HEADERS)
	@$(MAKE) --silent BUILD=$(BUILD)$(if $(filter -Werror,$(WERROR)),,/lint) WERROR=-Werror \
	    test-programs lint-calls
	$Q$(KERNEL_CC) $(C_WARNINGS) -Werror -fsyntax-only $(EXAMPLE_FLAGS) \
	    $(call find,examples,%.c)
	$Q$(CROSS)gcc $(C_DIALECT) $(LIBC_CHECK) $(C_WARNINGS) $(call libc_includes,.c,-isystem) \
	    libc/*.c
	$Q$(CROSS)g++ $(CXX_DIALECT) $(LIBC_CHECK) $(CXX_WARNINGS) $(call libc_includes,.cpp,-isystem) \
	    libc/*.cpp
	$Q$(KERNEL_CXX) $(CXX_WARNINGS) -Werror -fsyntax-only $(call find,examples,%.cpp)

# Each file is checked as what it is compiled as: a host program, or freestanding i386 code.
# The kernel is checked as the debug one, whose hooks and assertions are then not dead code.
HOSTED       := tests/host/% tests/harness/host.c tests/threads/%
HOSTED_LINUX := preload/% bench/rivals/% tests/preload/%
WITH_LIBC    := libc/% bench/checks/% tests/system/programs/%
CXX_FOLDERS   = $(shell $(CROSS)g++ -xc++ -E -v - </dev/null 2>&1 | grep '^ /[^ ]*/c++/')
# $(call libc_includes,FILE,OPTION FOR NEWLIB'S FOLDER)
libc_includes = -isystemlibc/cairn-include $(if $(filter %.c,$1),,$(CXX_FOLDERS:%=-isystem%)) \
                $2$(NEWLIB_HEADERS)
clang_libc    = -D__cairn__ -D__unix__ -nostdlibinc $(call libc_includes,$1,-idirafter) \
                -idirafter/usr/include
clang_flags = -I. -Iinclude \
    $(if $(filter %.c,$1),$(C_DIALECT),$(filter-out -fcheck-new,$(CXX_DIALECT))) \
    $(if $(filter $(HOSTED) $(HOSTED_LINUX),$1),,--target=i486-elf \
        $(if $(filter $(WITH_LIBC),$1),$(call clang_libc,$1),-ffreestanding)) \
    $(if $(filter $(HOSTED_LINUX),$1),-D_GNU_SOURCE) \
    $(if $(filter tests/threads/%,$1),$(THREADS_INCLUDE)) \
    $(if $(filter $(ALL_KERNEL_SOURCES) libc/atomics.c tests/threads/%,$1),$(DEBUG_DEFINES)) \
    $(if $(filter examples/%,$1),$(EXAMPLE_FLAGS))

$(NEWLIB_HEADERS):
	$(call step,TAR)
	$Qtar -xf $(lastword $(wildcard $(NEWLIB))) -C $(BUILD)/lint --strip-components=1 \
	    --wildcards --no-wildcards-match-slash '*/newlib/libc/include'

$(TIDY_CHECKS): tidy/%: | $(NEWLIB_HEADERS)
	$Qclang-tidy --quiet $* -- -fno-caret-diagnostics $(call clang_flags,$*)
