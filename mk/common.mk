# Helpers that all the rules share.

SILENT := $(findstring s,$(firstword -$(MAKEFLAGS)))
MAKEFLAGS += --no-builtin-rules --no-print-directory
.DELETE_ON_ERROR:
.PHONY: FORCE

ifneq ($(words $(BUILD)),1)
$(error BUILD must name one folder, without spaces)
endif

# These goals change or build what other goals use, so beside them goals are made in turn.
ifneq ($(and $(word 2,$(MAKECMDGOALS)),$(filter clean format test uninstall,$(MAKECMDGOALS))),)
.NOTPARALLEL:
endif

# Make lets its command line replace any variable, and one of these could take a check with it.
OWN_VARIABLES := $(filter-out OBJ WARNINGS,$(shell sed -En 's/^([A-Za-z_]+) *:?=.*/\1/p' \
                     $(patsubst %,mk/%.mk,flags properties kernel debug app link)))
$(foreach name,$(OWN_VARIABLES),$(if $(filter command override,$(origin $(name))), \
    $(warning $(name) belongs to the build, and is ignored; APP_CFLAGS takes flags for APP) \
    $(eval override undefine $(name))))

# $(call quote,TEXT) is TEXT as one shell word.
quote = '$(subst ','\'',$1)'

# $(call find,FOLDERS,PATTERNS) lists the matching files at any depth, in a fixed order.
find = $(sort $(foreach entry,$(wildcard $(addsuffix /*,$1)), \
           $(filter $2,$(entry)) $(call find,$(entry),$2)))

# $(call step,VERB) starts a recipe: it makes the target's folder and prints one short line.
step = @mkdir -p $(@D) $(if $V$(SILENT),,&& printf '  %-5s %s\n' $1 $@)
Q := $(if $V,,@)

# Moves $@.new onto the target if they differ, so that the target's time means a real change.
update = if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

# FOLDER/NAME.var holds the value of the variable NAME. What depends on it is rebuilt when the
# value changes: after a new flag, say, or a deleted source.
.PRECIOUS: %.var
%.var: FORCE
	@mkdir -p $(@D) && value=$(call quote,$($(*F))) && \
	    { [ -f $@ ] && [ "$$(cat $@)" = "$$value" ] || printf '%s\n' "$$value" >$@; }

# As an order-only prerequisite, tools-GROUP installs what scripts/setup lists for GROUP.
TOOLS := $(addprefix tools-,lib kernel run uefi window meter chart iso flash host bench profile gdb test format lint)
.PHONY: $(TOOLS)
$(TOOLS): tools-%:
	@CROSS=$(call quote,$(CROSS)) scripts/setup $*

# A goal that needs several groups installs them all at once, before it builds anything.
$(filter-out tools-test,$(TOOLS)): | $(filter tools-test,$(MAKECMDGOALS:%=tools-%))
tools-lib: | $(if $(filter-out lib preload bench dist clean,$(or $(MAKECMDGOALS),kernel)),tools-kernel)
tools-kernel: | $(filter tools-run tools-meter tools-iso tools-lint,$(MAKECMDGOALS:%=tools-%))

CORES = $(shell getconf _NPROCESSORS_ONLN)
# Lets a sub-make use every core, unless the user chose a number of jobs.
PARALLEL = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(CORES))
# So does a newcomer's first command. A -j on the command line wins over this one.
ifeq ($(MAKELEVEL) $(MAKECMDGOALS),0 run)
MAKEFLAGS += -j$(CORES)
endif
