# The tests. Each folder of tests/host is a program, built for this machine and for i386.

# Debian's packages install for this Python, which need not be the first on the PATH.
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
export PYTHON

SUITES := $(patsubst tests/host/%/,%,$(sort $(dir $(wildcard tests/host/*/*.c tests/host/*/*.cpp))))
HARNESS_SOURCES  := $(wildcard tests/harness/*.c) tests/host/assert.c
# The host has no page tables to change, and brings its own C library.
PORTABLE_SOURCES := $(filter-out mm/vm/% mm/shadow/% lib/string.c,$(call find,boot mm lib,%.c))
PORTABLE_SOURCES += mm/vm/block_table.c drivers/input/keymap.c drivers/input/scancodes.c \
                    drivers/video/terminal.c drivers/video/framebuffer.c drivers/platform/counter.c \
                    kernel/core/frame_choice.c $(filter-out %/usb.c,$(call find,drivers/usb,%.c)) \
                    $(filter-out %/register.c,$(wildcard drivers/platform/acpi/*.c))

# $(call host_rules,WIDTH,TOOLCHAIN PREFIX)
define host_rules
HOST$1_CC  := $2gcc $$(C_DIALECT) $$(HOST_FLAGS) $$(C_WARNINGS)
HOST$1_CXX := $2g++ $$(CXX_DIALECT) $$(HOST_FLAGS) $$(CXX_WARNINGS)
HOST$1_PORTABLE := $(PORTABLE_SOURCES:%=$(BUILD)/host$1/%.o)

$(BUILD)/host$1/%.c.o: %.c $(BUILD)/host$1/HOST$1_CC.var | tools-host
	$$(call step,CC)
	$$Q$$(HOST$1_CC) $$(TEST_FLAGS) $$(DEPENDENCY_FLAGS) -c $$< -o $$@

$(BUILD)/host$1/%.cpp.o: %.cpp $(BUILD)/host$1/HOST$1_CXX.var | tools-host
	$$(call step,CXX)
	$$Q$$(HOST$1_CXX) $$(TEST_FLAGS) $$(DEPENDENCY_FLAGS) -c $$< -o $$@

$(BUILD)/host$1/portable.a: $$(HOST$1_PORTABLE) $(BUILD)/host$1/HOST$1_PORTABLE.var
	$$(call step,AR)
	$$Qrm -f $$@ && $2ar rcsD $$@ $$(HOST$1_PORTABLE)

-include $$(call find,$(BUILD)/host$1,%.d)
endef

# $(call suite_rules,WIDTH,SUITE)
define suite_rules
HOST$1_$2 := $(patsubst %,$(BUILD)/host$1/%.o,$(call find,tests/host/$2,%.c %.cpp) $(HARNESS_SOURCES)) \
             $(BUILD)/host$1/portable.a
HOST_PROGRAMS += $(BUILD)/host$1/bin/$2

$(BUILD)/host$1/bin/$2: $$(HOST$1_$2) $(BUILD)/host$1/HOST$1_$2.var
	$$(call step,LD)
	$$Q$$(HOST$1_CXX) -no-pie $$(HOST$1_$2) -o $$@
endef

$(eval $(call host_rules,64,))
$(eval $(call host_rules,32,i686-linux-gnu-))
$(foreach width,64 32,$(foreach suite,$(SUITES),$(eval $(call suite_rules,$(width),$(suite)))))

.PHONY: test test-programs $(SUITES:%=test-%) $(SUITES:%=test32-%)

test-programs: $(HOST_PROGRAMS) $(NORMAL_KERNEL) lib

test: | tools-test
	@$(MAKE) $(PARALLEL) test-programs iso
	@CAIRN_BUILD=$(call quote,$(BUILD)) CROSS=$(call quote,$(CROSS)) \
	    $(PYTHON) -m pytest tests/system --numprocesses=auto $(if $(TESTS),-k $(call quote,$(TESTS)))

$(SUITES:%=test-%): test-%: $(BUILD)/host64/bin/%
	@$< $(call quote,$(TESTS))

$(SUITES:%=test32-%): test32-%: $(BUILD)/host32/bin/%
	@scripts/run-i386 $< $(call quote,$(TESTS))
