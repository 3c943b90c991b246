# The normal kernel's objects.

# Other tools give DEBUG other values in the environment.
ifeq ($(origin DEBUG),command line)
$(if $(filter-out 0 1,$(DEBUG)),$(error DEBUG is 0 or 1, not $(DEBUG)))
endif
NORMAL_KERNEL := $(BUILD)/cairn.elf
DEBUG_KERNEL  := $(BUILD)/debug/cairn.elf
KERNEL        := $(if $(filter 1,$(DEBUG)),$(DEBUG_KERNEL),$(NORMAL_KERNEL))
# Builds that differ only in APP can share this folder.
OBJ := $(BUILD)/obj

KERNEL_FOLDERS     := arch boot drivers kernel lib mm shell
ALL_KERNEL_SOURCES := $(call find,$(KERNEL_FOLDERS) tests/kernel,%.c %.cpp %.asm) tests/harness/test.c
ASM_INCLUDES       := $(call find,$(KERNEL_FOLDERS),%.inc)
KERNEL_SOURCES := $(filter-out $(DEBUG_ONLY),$(ALL_KERNEL_SOURCES))
KERNEL_OBJECTS := $(KERNEL_SOURCES:%=$(OBJ)/%.o) $(OBJ)/font.o

KERNEL_CC  := $(CROSS)gcc $(C_DIALECT) $(KERNEL_FLAGS)
KERNEL_CXX := $(CROSS)g++ $(CXX_DIALECT) $(KERNEL_FLAGS)
HEAP_CC    := $(CROSS)gcc $(C_DIALECT) $(HEAP_FLAGS)
KERNEL_AS  := nasm -f elf32 -I. $(WERROR)
COMPILERS  := $(KERNEL_CC) $(KERNEL_CXX) $(HEAP_CC) $(KERNEL_AS) $(C_WARNINGS) $(CXX_WARNINGS) \
              $(FRAMELESS)

FRAMELESS_OBJECTS := $(patsubst %,$(OBJ)/%.o,$(filter $(FRAMELESS),$(KERNEL_SOURCES)))
$(FRAMELESS_OBJECTS): $(OBJ)/%.c.o: %.c $(OBJ)/COMPILERS.var | tools-lib
	$(call step,CC)
	$Q$(HEAP_CC) $(C_WARNINGS) $(DEPENDENCY_FLAGS) -c $< -o $@

$(OBJ)/%.c.o: %.c $(OBJ)/COMPILERS.var | tools-kernel
	$(call step,CC)
	$Q$(KERNEL_CC) $(C_WARNINGS) $(TEST_FLAGS) $(DEPENDENCY_FLAGS) -c $< -o $@

$(OBJ)/%.cpp.o: %.cpp $(OBJ)/COMPILERS.var | tools-kernel
	$(call step,CXX)
	$Q$(KERNEL_CXX) $(CXX_WARNINGS) $(TEST_FLAGS) $(DEPENDENCY_FLAGS) -c $< -o $@

# NASM's -MD leaves included files out in some versions, so every include counts for every file.
$(OBJ)/%.asm.o: %.asm $(ASM_INCLUDES) $(OBJ)/COMPILERS.var | tools-kernel
	$(call step,AS)
	$Q$(KERNEL_AS) -DCAIRN_DEBUG=0 $< -o $@

-include $(KERNEL_OBJECTS:.o=.d)
