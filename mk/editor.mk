# The compilation database. Editors parse with Clang, which rejects many of GCC's flags, so each
# file gets the linter's.

# An editor guesses a header's flags from a source file with a similar name. These must be C++.
CXX_HEADERS := include/cairn/new.h include/cairn/memory_manager.h
DESCRIBED    = $(CXX_HEADERS) $(filter %.c %.cpp,$(CODE))

comma := ,
define newline


endef

json = "$(subst ",\",$(subst \,\\,$1))"
editor_flags = $(if $(filter %.h,$1),-xc++-header) $(if $(filter app.%,$1),$(APP_INCLUDES)) \
               $(call clang_flags,$1) -Wall -Wextra -Wno-unused-function
# $(call json_entry,FILE,NAME THAT DECIDES ITS FLAGS)
json_entry = {"directory": $(call json,$(CURDIR)), "file": $(call json,$1), "arguments": ["clang", \
    $(foreach flag,$(call editor_flags,$2),"$(flag)"$(comma)) "-c", $(call json,$1)]}

# Each entry but the first starts with the comma.
JSON_ENTRIES = $(foreach name,$(DESCRIBED), \
    $(if $(filter-out $(firstword $(DESCRIBED)),$(name)),$(comma))$(call json_entry,$(name),$(name))$(newline))
JSON_APP_ENTRY = $(if $(APP),$(comma)$(call json_entry,$(APP),app$(suffix $(lastword $(APP)))))

compile_commands.json: FORCE
	@$(file >$@,[$(JSON_ENTRIES)$(JSON_APP_ENTRY)]):
