# The kernel in QEMU. scripts/run holds the defaults and judges the values.

# $(call given,NAME) is the variable's text if it is on make's command line. The environment does
# not count: GNU screen, for one, sets WINDOW.
given = $(if $(filter command line,$(origin $1)),$(value $1))
# Make would expand them to export them.
unexport COMMANDS MEMORY CPUS QEMU_FLAGS

# $(call switch,NAME) is 1 or nothing.
switch = $(if $(filter-out 0 1,$(call given,$1)),$(error $1 is 0 or 1, not $(value $1)),$(filter 1,$(call given,$1)))
# $(call option,NAME,OPTION)
option = $(if $(call given,$1),$2=$(call quote,$(value $1)))

RUN_UEFI     := $(call switch,UEFI)
RUN_WINDOW   := $(call switch,WINDOW)
RUN_OPTIONS  := $(call option,MEMORY,--memory) $(call option,CPUS,--cpus) \
                $(if $(RUN_UEFI),--uefi --iso $(ISO)) $(if $(RUN_WINDOW),--window)
RUN_COMMANDS := $(or $(call given,COMMANDS),$(if $(APP),app,selftest))
# Shell words, in which make must leave a dollar sign alone.
RUN_QEMU_FLAGS := $(call given,QEMU_FLAGS)

.PHONY: run
run: $(KERNEL) $(if $(RUN_UEFI),$(ISO)) \
     | tools-run $(if $(RUN_UEFI),tools-uefi) $(if $(RUN_WINDOW),tools-window)
	@scripts/run $(RUN_OPTIONS) $(KERNEL) $(call quote,$(RUN_COMMANDS)) -- $(RUN_QEMU_FLAGS)
