# The compilation database. Editors parse with Clang, which rejects many of GCC's flags, so each
# file gets the linter's.

# An editor guesses a header's flags from a source file with a similar name. These must be C++.
CXX_HEADERS := include/cairn/new.h include/cairn/memory_manager.h
DESCRIBED    = $(CXX_HEADERS) $(filter %.c %.cpp,$(CODE))

comma := ,
define newline


endef

json = "$(subst ",\",$(subst \,\\,$1))"
editor_flags = $(if $(filter %.h,$1),-xc++-header) $(call clang_flags,$1) -Wall -Wextra -Wno-unused-function
# $(call json_entry,FILE)
json_entry = {"directory": $(call json,$(CURDIR)), "file": $(call json,$1), "arguments": ["clang", \
    $(foreach flag,$(call editor_flags,$1),"$(flag)"$(comma)) "-c", $(call json,$1)]}

# Each entry but the first starts with the comma.
JSON_ENTRIES = $(foreach name,$(DESCRIBED), \
    $(if $(filter-out $(firstword $(DESCRIBED)),$(name)),$(comma))$(call json_entry,$(name))$(newline))

compile_commands.json: FORCE
	@$(file >$@,[$(JSON_ENTRIES)):
	@$(if $(APP),$(call build_app,) --describe --verbosity=0 >>$@ &&) echo ']' >>$@
