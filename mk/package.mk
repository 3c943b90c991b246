# The source package, and installing.

VERSION_LINE := $(shell grep 'define CAIRN_VERSION ' include/cairn/cairn.h)
override VERSION := $(patsubst "%",%,$(lastword $(VERSION_LINE)))
PACKAGE := $(BUILD)/cairn-$(VERSION).tar.gz

# The paths are text: they may hold spaces, quotes or a dollar sign.
PREFIX ?= /usr/local
override PREFIX  := $(value PREFIX)
override DESTDIR := $(value DESTDIR)
export PREFIX DESTDIR

.PHONY: dist all install uninstall

dist: $(PACKAGE)

# Only the script knows which files belong, so it runs each time.
$(PACKAGE): FORCE
	$(call step,DIST)
	$Qscripts/mkdist cairn-$(VERSION) $@.new
	@$(update)

all: $(NORMAL_KERNEL) $(DEBUG_KERNEL) $(ISO) lib

tools-kernel: | $(if $(filter all install,$(MAKECMDGOALS)),tools-iso)

install: all
	$Qscripts/install add $(BUILD) $(VERSION) $(NEWLIB_NOTICE)

uninstall:
	$Qscripts/install remove $(BUILD) $(VERSION)
