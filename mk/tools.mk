# The heap profiler and the debugger.

.PHONY: profile gdb

ifneq ($(filter profile,$(MAKECMDGOALS)),)
$(if $(APP),,$(error name the program to profile, as in: make profile APP=examples/hello.c))
endif

# The debug kernel with the recorder, which precedes the app so that its constructor runs first.
PROFILE_KERNEL := $(BUILD)/profile/cairn.elf
PROFILE_LINK   := $(call link_command,$(RECORDER) $(DEBUG_OBJECTS),$(DEBUG_APP_OBJECT))

$(PROFILE_KERNEL): $(DEBUG_APP_OBJECT) $(RECORDER) $(DEBUG_OBJECTS) $(LINKER_SCRIPTS) \
                   scripts/mksymbols.py $(BUILD)/profile/PROFILE_LINK.var
	$(call link,$(PROFILE_LINK),--lines)

test-programs: $(RECORDER)

profile: $(PROFILE_KERNEL) | tools-profile
	@$(PYTHON) -B tools/profile/main.py --app=$(call quote,$(APP)) --cross=$(call quote,$(CROSS)) \
	    $(call option,MEMORY,--memory) $(call option,CPUS,--cpus) $< -- $(RUN_QEMU_FLAGS)

# Shell words, like QEMU_FLAGS.
unexport GDB_FLAGS
GDB_MACHINE = -m $(call quote,$(or $(call given,MEMORY),128M)) \
              -smp $(call quote,$(or $(call given,CPUS),1)) $(RUN_QEMU_FLAGS)

gdb: $(KERNEL) | tools-gdb
	@tools/gdb/start $(KERNEL) $(call quote,$(RUN_COMMANDS)) $(GDB_MACHINE) -- \
	    $(call given,GDB_FLAGS)

tools-kernel: | $(filter tools-profile tools-gdb,$(MAKECMDGOALS:%=tools-%))
