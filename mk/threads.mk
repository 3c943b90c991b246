# The kernel's lock and heap caches under ThreadSanitizer, with threads for CPUs.

THREADS         := $(BUILD)/threads/test
THREADS_SOURCES := $(wildcard tests/threads/*.c mm/heap/*.c) $(HARNESS_SOURCES) arch/x86/percpu.c \
                   arch/x86/spinlock.c kernel/kmalloc/percpu_cache.c
THREADS_OBJECTS := $(THREADS_SOURCES:%=$(BUILD)/threads/%.o)
THREADS_INCLUDE := -iquote tests/threads/stand_in
THREADS_CC      := gcc $(C_DIALECT) $(THREADS_INCLUDE) $(COMMON_FLAGS) $(ASSERT_FLAGS) -O1 \
                   -fsanitize=thread -pthread $(C_WARNINGS)

$(BUILD)/threads/%.c.o: %.c $(BUILD)/threads/THREADS_CC.var | tools-host
	$(call step,CC)
	$Q$(THREADS_CC) $(TEST_FLAGS) $(DEPENDENCY_FLAGS) -c $< -o $@

$(THREADS): $(THREADS_OBJECTS) $(BUILD)/threads/THREADS_OBJECTS.var
	$(call step,LD)
	$Q$(THREADS_CC) $(THREADS_OBJECTS) -o $@

.PHONY: test-threads
test-threads: $(THREADS)
	@scripts/run-fixed $< $(call quote,$(TESTS))

test-programs: $(THREADS)

-include $(THREADS_OBJECTS:.o=.d)
