# The two kernel images, with the user's APP if there is one.

# $(call link_command,OBJECTS,APP'S OBJECT)
link_command = $(CROSS)ld -L $(BUILD)/ld -T linker.ld --build-id=none -z noexecstack \
               -z max-page-size=4096 $1 \
               $(if $(APP),$2 compat/aliases.ld "$$($(CROSS)gcc -print-libgcc-file-name)")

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
DEBUG_LINK  := $(call link_command,$(DEBUG_OBJECTS),$(DEBUG_APP_OBJECT))

.PHONY: kernel
kernel: $(KERNEL)

$(NORMAL_KERNEL): $(LINKER_SCRIPTS) $(if $(APP),$(APP_OBJECT)) $(KERNEL_OBJECTS) \
                  scripts/mksymbols.py $(BUILD)/KERNEL_LINK.var
	$(call link,$(KERNEL_LINK))

$(DEBUG_KERNEL): $(LINKER_SCRIPTS) $(if $(APP),$(DEBUG_APP_OBJECT)) $(DEBUG_OBJECTS) \
                 scripts/mksymbols.py $(BUILD)/debug/DEBUG_LINK.var
	$(call link,$(DEBUG_LINK),--lines)

test-programs: $(DEBUG_KERNEL)
