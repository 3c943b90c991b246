# The meter: a bare kernel that counts the instructions of each call into libcairn.a.

METER         := $(BUILD)/meter/meter.elf
METER_TABLES  := $(BUILD)/meter/tables.md
METER_SOURCES := $(addprefix bench/meter/,entry.asm main.c pages.c replay.c) boot/multiboot1.c \
                 boot/parser.c $(addprefix arch/x86/,divide.c memcpy.c) \
                 $(addprefix lib/,format.c string.c trace.c words.c)
METER_OBJECTS := $(METER_SOURCES:%=$(OBJ)/%.o)
METER_PAGE    := docs/performance.md
METER_CHART   := docs/images/meter.svg
METER_REPORT   = $(PYTHON) bench/meter/report.py $(METER) --rival=$(DLMALLOC)
METER_LINK     = $(CROSS)ld -T bench/meter/linker.ld -z noexecstack $(filter %.o %.a,$^) -o $@
# Taken before bench.mk gives TRACES a default, which lacks the seeded loads.
METER_TRACES  := $(value TRACES)

# The rival is the same kernel around the dlmalloc in newlib's sources.
NEWLIB_TARBALL := $(lastword $(wildcard $(NEWLIB)))
DLMALLOC       := $(BUILD)/meter/dlmalloc
DLMALLOC_FILES := $(DLMALLOC)/meter.elf $(DLMALLOC)/version

.PHONY: meter meter-docs

# A second make builds the rival, since this one looked for the tarball before it was installed.
# If either step fails, it says why, and the report goes on without the rival.
meter: $(METER) | tools-meter
	@scripts/setup newlib || true
	@ls $(NEWLIB) >/dev/null 2>&1 && $(MAKE) --silent $(DLMALLOC_FILES) || rm -f $(DLMALLOC_FILES)
	@$(METER_REPORT) --traces=$(call quote,$(METER_TRACES))

meter-docs: $(METER) | tools-chart
	@scripts/setup newlib
	@$(MAKE) --silent $(DLMALLOC_FILES)
	$Q$(METER_REPORT) --page=$(METER_PAGE) >$(METER_TABLES)
	$Qgnuplot -c bench/meter/chart.gnuplot $(METER_TABLES) "$$(cat $(DLMALLOC)/version)" \
	    >$(BUILD)/meter/chart.svg
	$Qcp $(BUILD)/meter/chart.svg $(METER_CHART)
	@cat $(METER_TABLES)

# The calls around the heap are counted with it, so they are compiled as it is.
$(OBJ)/bench/meter/%.c.o: bench/meter/%.c $(OBJ)/COMPILERS.var | tools-lib
	$(call step,CC)
	$Q$(HEAP_CC) $(C_WARNINGS) $(DEPENDENCY_FLAGS) -c $< -o $@

$(METER): $(METER_OBJECTS) $(OBJ)/bench/meter/cairn.c.o $(LIBRARY) bench/meter/linker.ld
	$(call step,LD)
	$Q$(METER_LINK)

# newlib.h stands in for the headers that it includes.
$(DLMALLOC)/mallocr.c: $(NEWLIB_TARBALL) $(DLMALLOC)/NEWLIB_TARBALL.var
	$(call step,TAR)
	$Qtar -xOf $(NEWLIB_TARBALL) --exclude=.pc --wildcards '*/newlib/libc/stdlib/mallocr.c' >$@
	$Qsed -i '/^# *include/d' $@

$(DLMALLOC)/version: $(DLMALLOC)/mallocr.c
	$Qecho "dlmalloc $$(awk '$$2 == "VERSION" { print $$3 }' $<)" \
	    "($(basename $(basename $(notdir $(NEWLIB_TARBALL)))))" >$@

$(DLMALLOC)/mallocr.o: $(DLMALLOC)/mallocr.c $(addprefix bench/meter/,newlib.h pages.h) \
                       $(OBJ)/COMPILERS.var
	$(call step,CC)
	$Q$(HEAP_CC) -include bench/meter/newlib.h -c $< -o $@

$(DLMALLOC)/meter.elf: $(METER_OBJECTS) $(OBJ)/bench/meter/dlmalloc.c.o $(DLMALLOC)/mallocr.o \
                       bench/meter/linker.ld
	$(call step,LD)
	$Q$(METER_LINK)

test-programs: $(METER) $(OBJ)/bench/meter/dlmalloc.c.o

-include $(call find,$(OBJ)/bench/meter,%.d)
