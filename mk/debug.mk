# The debug kernel: the same sources with the compiler's checks, and the sanitizer beside them.

DEBUG_OBJ := $(dir $(OBJ))debug/obj

DEBUG_SOURCES := $(filter-out $(NORMAL_ONLY),$(ALL_KERNEL_SOURCES))
APP_MARGIN    := $(DEBUG_OBJ)/kernel/debug/kasan/app_margin.c.o
# Only the kernel of `make profile` links this.
RECORDER      := $(DEBUG_OBJ)/kernel/debug/recorder.c.o
DEBUG_OBJECTS := $(filter-out $(APP_MARGIN) $(RECORDER),$(DEBUG_SOURCES:%=$(DEBUG_OBJ)/%.o)) \
                 $(OBJ)/font.o $(APP_MARGIN)

# See lib/config.h and lib/assert.h.
DEBUG_DEFINES := -DCAIRN_DEBUG=1 $(ASSERT_FLAGS)
# Every call keeps its frame, and every access its line.
EXACT_FLAGS := -fno-optimize-sibling-calls -fno-ipa-icf -fno-crossjumping -fno-tree-tail-merge \
               -fno-partial-inlining
# Each check is a call: GCC's inline one misses the end of an unaligned access, and would fault on
# the shadow of a wild pointer. The offset is mm/shadow/layout.h's, for the kernel's half.
# The red zones of locals need an aligned stack, which kfree and a program's own stacks do not give.
# Defaults are named too, since these flags must undo whatever APP_CFLAGS has.
CHECK_FLAGS := -fsanitize=kernel-address -fsanitize-recover=kernel-address \
               -fasan-shadow-offset=0xD7800000 -fsanitize-address-use-after-scope \
               $(patsubst %,--param=asan-%=1,stack globals memintrin instrument-allocas \
                   instrument-reads instrument-writes) \
               --param=asan-instrumentation-with-call-threshold=0 \
               -mincoming-stack-boundary=2 -fno-tree-dse -fno-aggressive-loop-optimizations
CHECKED_CALLS := memcpy memmove memset memcmp memchr strlen strnlen strcmp strncmp strchr strstr
RENAME_CALLS  := $(CROSS)objcopy \
                 $(foreach name,$(CHECKED_CALLS),--redefine-sym $(name)=checked_$(name))
DEBUG_COMPILERS := $(COMPILERS) $(UNINSTRUMENTED) $(DEBUG_DEFINES) $(EXACT_FLAGS) $(CHECK_FLAGS) $(RENAME_CALLS)

if_checked = $(if $(filter $(UNINSTRUMENTED),$<),,$1)
DEBUG_FLAGS = $(DEBUG_DEFINES) $(EXACT_FLAGS) $(call if_checked,$(CHECK_FLAGS)) $(TEST_FLAGS) \
              $(DEPENDENCY_FLAGS)

$(DEBUG_OBJ)/%.c.o: %.c $(DEBUG_OBJ)/DEBUG_COMPILERS.var | tools-kernel
	$(call step,CC)
	$Q$(KERNEL_CC) $(C_WARNINGS) $(DEBUG_FLAGS) -c $< -o $@ $(call if_checked,&& $(RENAME_CALLS) $@)

$(DEBUG_OBJ)/%.cpp.o: %.cpp $(DEBUG_OBJ)/DEBUG_COMPILERS.var | tools-kernel
	$(call step,CXX)
	$Q$(KERNEL_CXX) $(CXX_WARNINGS) $(DEBUG_FLAGS) -c $< -o $@ $(call if_checked,&& $(RENAME_CALLS) $@)

$(DEBUG_OBJ)/%.asm.o: %.asm $(ASM_INCLUDES) $(DEBUG_OBJ)/DEBUG_COMPILERS.var | tools-kernel
	$(call step,AS)
	$Q$(KERNEL_AS) -DCAIRN_DEBUG=1 $< -o $@

-include $(DEBUG_SOURCES:%=$(DEBUG_OBJ)/%.d)
