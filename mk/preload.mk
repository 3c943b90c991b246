# The heap as a Linux process's malloc, and the programs that test it.

LINUX_FLAGS := $(C_DIALECT) $(COMMON_FLAGS) -O2 -D_GNU_SOURCE -pthread -fno-builtin-malloc \
               -fno-builtin-calloc -fno-builtin-realloc -fno-builtin-free $(C_WARNINGS)
LINUX32_CC  := i686-linux-gnu-gcc $(LINUX_FLAGS)
LINUX64_CC  := gcc $(LINUX_FLAGS)

PRELOAD_LIBRARIES := $(BUILD)/preload/libcairn-malloc32.so $(BUILD)/preload/libcairn-malloc64.so
PRELOAD_SOURCES   := $(LIBRARY_SOURCE) $(call find,preload,%.c)
# Link-time optimisation puts the heap's fast paths inside malloc and free. Lazy binding and the
# other models of thread-local storage may allocate. preload/fork.c says why it is initialised first.
PRELOAD_FLAGS := -shared -fPIC -flto -flto-partition=one -fvisibility=hidden \
                 -fno-semantic-interposition -fno-plt -fcf-protection=none -ftls-model=initial-exec \
                 -Wl,-z,now,-z,initfirst,-z,nodelete,-z,defs

.PHONY: preload
preload: $(PRELOAD_LIBRARIES)

$(PRELOAD_LIBRARIES): $(BUILD)/preload/libcairn-malloc%.so: $(PRELOAD_SOURCES) \
        $(wildcard preload/*.h) $(LIBRARY_HEADER) $(BUILD)/preload/LINUX%_CC.var \
        $(BUILD)/preload/PRELOAD_FLAGS.var $(BUILD)/preload/PRELOAD_SOURCES.var | tools-host
	$(call step,CC)
	$Q$(LINUX$*_CC) $(PRELOAD_FLAGS) $(HIDE_BUILD) $(filter %.c,$^) -o $@

# These programs link to glibc alone; the tests put the library under them.
PRELOAD_RULES    := $(BUILD)/preload/rules32 $(BUILD)/preload/rules64
PRELOAD_SUBJECTS := $(BUILD)/preload/subject32 $(BUILD)/preload/subject64
PRELOAD_MEASURES := $(BUILD)/preload/measure32 $(BUILD)/preload/measure64

$(PRELOAD_RULES): $(BUILD)/preload/rules%: $(wildcard tests/preload/rules/* tests/harness/*) \
        $(wildcard tests/preload/*.h) $(BUILD)/preload/LINUX%_CC.var | tools-host
	$(call step,CC)
	$Q$(LINUX$*_CC) -fno-builtin -fno-toplevel-reorder $(filter %.c,$^) -o $@

$(PRELOAD_SUBJECTS): $(BUILD)/preload/subject%: tests/preload/subject.c \
        $(BUILD)/preload/LINUX%_CC.var | tools-host
	$(call step,CC)
	$Q$(LINUX$*_CC) $< -o $@

$(PRELOAD_MEASURES): $(BUILD)/preload/measure%: tests/preload/measure.c tests/preload/usage.h \
        $(BUILD)/preload/LINUX%_CC.var | tools-host
	$(call step,CC)
	$Q$(LINUX$*_CC) -fno-builtin $< -o $@

# A library that takes the place of the first to be initialised.
PRELOAD_EARLY := $(BUILD)/preload/early32.so $(BUILD)/preload/early64.so

$(PRELOAD_EARLY): $(BUILD)/preload/early%.so: tests/preload/early.c \
        $(BUILD)/preload/LINUX%_CC.var | tools-host
	$(call step,CC)
	$Q$(LINUX$*_CC) -shared -fPIC -Wl,-z,initfirst $< -o $@

# A library for the rules to open: as it usually is, and linked to the allocator.
PRELOAD_PLUGINS        := $(BUILD)/preload/plugin32.so $(BUILD)/preload/plugin64.so
PRELOAD_LINKED_PLUGINS := $(BUILD)/preload/linked-plugin32.so $(BUILD)/preload/linked-plugin64.so

$(PRELOAD_PLUGINS): $(BUILD)/preload/plugin%.so: tests/preload/plugin.c tests/preload/plugin.h \
        $(BUILD)/preload/LINUX%_CC.var | tools-host
	$(call step,CC)
	$Q$(LINUX$*_CC) -shared -fPIC $< -o $@

$(PRELOAD_LINKED_PLUGINS): $(BUILD)/preload/linked-plugin%.so: tests/preload/plugin.c \
        tests/preload/plugin.h $(BUILD)/preload/libcairn-malloc%.so | tools-host
	$(call step,CC)
	$Q$(LINUX$*_CC) -shared -fPIC $< -L$(@D) -lcairn-malloc$* -Wl,-rpath,'$$ORIGIN' -o $@

test-programs: $(PRELOAD_LIBRARIES) $(PRELOAD_RULES) $(PRELOAD_SUBJECTS) $(PRELOAD_MEASURES) \
               $(PRELOAD_EARLY) $(PRELOAD_PLUGINS) $(PRELOAD_LINKED_PLUGINS)
