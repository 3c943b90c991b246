# Cairn's build. `make help` lists the targets; mk/ holds the rules, one topic a file.

BUILD := build
CROSS ?= i686-linux-gnu-

.DEFAULT_GOAL := kernel

include mk/common.mk
include mk/flags.mk
include mk/properties.mk
include mk/kernel.mk
include mk/debug.mk
include mk/app.mk
include mk/link.mk
include mk/font.mk
include mk/lib.mk
include mk/meter.mk
include mk/iso.mk
include mk/run.mk
include mk/flash.mk
include mk/package.mk
include mk/test.mk
include mk/threads.mk
include mk/preload.mk
include mk/bench.mk
include mk/soak.mk
include mk/lint.mk
include mk/tools.mk
include mk/editor.mk

.PHONY: clean help

clean:
	rm -rf $(call quote,$(BUILD))

define HELP
make              build the kernel, cairn.elf
make run          boot it in QEMU and run the self-tests; takes MEMORY=2G,
                  CPUS=n, UEFI=1, WINDOW=1, COMMANDS='a; b'
make gdb          start GDB on a stopped kernel; takes GDB_FLAGS
make profile      record the heap of APP, for ms_print and for `replay`
make iso          build cairn.iso, for a CD or a USB stick
make flash        list removable drives; DEVICE=/dev/sdX writes the image to one
make lib          build cairn.c, cairn.h and libcairn.a, for another kernel
make preload      build the heap as a malloc for LD_PRELOAD

make all          build all that is installed
make install      install it; takes PREFIX=/usr/local, DESTDIR=folder
make uninstall    remove it again; takes the same
make dist         pack the sources as cairn-$(VERSION).tar.gz
make clean        remove the build folder

make meter        count the instructions of each heap call, beside dlmalloc;
                  takes TRACES=files, NEWLIB=tarball
make meter-docs   refresh the meter's tables and chart in the manual
make bench        time the heap and rivals; takes BITS=64, TRACES, ROUNDS=n
make soak         run the mixed load; takes DURATION=seconds, SEED=n, CPUS=n
make test         run every test; TESTS=word picks by name
make test-NAME    run tests/host/NAME alone; test32-NAME runs it as i386
make test-threads run the lock and the heap's caches under ThreadSanitizer
make lint         check format, layers, warnings and types
make format       format the C and C++ files
make compile_commands.json   tell editors how each file is compiled

APP=path          link in a file or a folder of C, C++ and assembly; `make run`
                  then calls its main or app_main
APP_CFLAGS=flags  add to the compiler's flags for APP
QEMU_FLAGS=flags  add to QEMU's arguments, for run, gdb and profile
DEBUG=1           use the kernel that finds memory bugs
CROSS=prefix-     use another toolchain, such as i686-elf-
BUILD=folder      build there, and not in build
V=1               show each command
CAIRN_INSTALL=no  name missing packages, but do not install them
endef

help:
	@$(info $(HELP)):
