# The screen's font, from Debian's fonts-spleen. Its licence must travel with the kernel.

FONT         ?= /usr/share/consolefonts/spleen-8x16.psfu.gz
FONT_LICENCE ?= /usr/share/doc/fonts-spleen/copyright
export FONT FONT_LICENCE

$(OBJ)/font.c: scripts/mkfont $(wildcard $(FONT)) $(OBJ)/FONT.var | tools-kernel
	$(call step,FONT)
	$Qscripts/mkfont $(call quote,$(FONT)) >$@

# Debugging information would record the build folder's name.
FONT_CC := $(KERNEL_CC) $(C_WARNINGS) -g0

$(OBJ)/font.o: $(OBJ)/font.c drivers/video/font.h $(OBJ)/FONT_CC.var
	$(call step,CC)
	$Q$(FONT_CC) -c $< -o $@
