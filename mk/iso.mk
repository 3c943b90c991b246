# The GRUB image, for CD and USB, under BIOS and UEFI. It holds both kernels.

ISO := $(BUILD)/cairn.iso

ISO_MENU     := $(BUILD)/iso/grub.cfg
ISO_FILES    := $(BUILD)/iso/cairn-debug.elf iso/grub-licence.txt
ISO_SETTINGS := set has_app=$(if $(APP),1,0); set wants_debug=$(if $(filter 1,$(DEBUG)),1,0)

.PHONY: iso
iso: $(ISO)

$(ISO_MENU): $(BUILD)/iso/ISO_SETTINGS.var iso/grub.cfg
	$(call step,MENU)
	$Qcat $^ >$@

# GRUB would load the debugger's sections too. Reports do not need them.
$(BUILD)/iso/cairn-debug.elf: $(DEBUG_KERNEL)
	$(call step,STRIP)
	$Q$(CROSS)objcopy --strip-debug $< $@

$(ISO): $(NORMAL_KERNEL) $(ISO_MENU) $(ISO_FILES) scripts/mkiso \
        $(BUILD)/iso/SOURCE_DATE_EPOCH.var | tools-iso
	$(call step,ISO)
	$Qscripts/mkiso $(NORMAL_KERNEL) $(ISO_MENU) $@ $(ISO_FILES) $(NEWLIB_NOTICE)
