# The kernel image, with the user's APP if there is one.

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

# The path is text: it may hold spaces, quotes or a dollar sign.
override APP := $(value APP)

APP_OBJECT   := $(BUILD)/app.o
APP_WARNINGS := -Wall -Wextra
# The inner headers of earlier releases. They come first, as some add to a header of the same path.
APP_INCLUDES := -Icompat
# A tail call, or two functions folded into one, would hide the user's frame from a backtrace.
APP_FLAGS    := -frandom-seed=app -fno-optimize-sibling-calls -fno-ipa-icf
# GCC 14 turned these warnings into errors.
APP_C_WARNINGS := $(addprefix -Wno-error=,implicit-function-declaration implicit-int \
                      int-conversion incompatible-pointer-types)
APP_COMPILER.c   := $(CROSS)gcc $(C_DIALECT) $(APP_INCLUDES) $(KERNEL_FLAGS) $(APP_C_WARNINGS)
APP_COMPILER.cpp := $(CROSS)g++ $(CXX_DIALECT) $(APP_INCLUDES) $(KERNEL_FLAGS)
APP_COMPILER.cc  := $(APP_COMPILER.cpp)
APP_COMPILER     := $(APP_COMPILER$(suffix $(lastword $(APP))))

# Make cannot name every path as a prerequisite, so the file is compiled each time.
# Every name but app_main is made local, so that the user's names never clash with the kernel's.
define compile_app
	@[ -f $(call quote,$(APP)) ] || \
	    { printf 'make: APP names %s, but there is no such file\n' $(call quote,$(APP)) >&2; exit 1; }
	$(if $(APP_COMPILER),,$(error APP names $(APP), which does not end in .c, .cpp or .cc))
	$(call step,APP)
	$Q$(APP_COMPILER) $(APP_WARNINGS) $(APP_FLAGS) -c $(call quote,$(APP)) -o $@.all
	$Q$(CROSS)ld -r --force-group-allocation $@.all -o $@.new
	$Q$(CROSS)objcopy --keep-global-symbol=app_main $(APP_RENAMES) $@.new
	@$(update)
endef

$(APP_OBJECT): FORCE | tools-kernel
	$(compile_app)

# $(call link_command,OBJECTS,APP'S OBJECT)
link_command = $(CROSS)ld -L $(BUILD)/ld -T linker.ld --build-id=none -z noexecstack \
               -z max-page-size=4096 $1 $(if $(APP),$2 compat/aliases.ld --require-defined=app_main)

# The tables for backtraces are made from a first link, and join the second.
# $(call link,COMMAND,OPTIONS FOR THE TABLES)
define link
	$(call step,LD)
	$Q$1 -o $@.draft
	$Q$(PYTHON) scripts/mksymbols.py --cross=$(call quote,$(CROSS)) $2 $@.draft >$@.symbols
	$Q$(CROSS)objcopy -I binary -O elf32-i386 --strip-all \
	    --rename-section .data=.symbol_tables,alloc,load,readonly,contents $@.symbols
	$Q$1 $@.symbols -o $@
	$Qrm $@.draft $@.symbols
endef

KERNEL_LINK := $(call link_command,$(KERNEL_OBJECTS),$(APP_OBJECT))

.PHONY: kernel
kernel: $(KERNEL)

$(NORMAL_KERNEL): $(LINKER_SCRIPTS) $(if $(APP),$(APP_OBJECT)) $(KERNEL_OBJECTS) \
                  scripts/mksymbols.py $(BUILD)/KERNEL_LINK.var
	$(call link,$(KERNEL_LINK))
