# The plugins of Suricata and Snort 3. See docs/suricata.md and docs/snort.md.

.PHONY: suricata-plugin snort-plugin

PLUGIN_FLAGS = -O2 -Wall -Wextra -Werror -Iinclude -shared -fPIC -fvisibility=hidden
# Each plugin holds its own copy of the library, and exports none of it.
PLUGIN_LIBS = $(STAGE)/libdmog.a -Wl,--exclude-libs,ALL,--gc-sections,-z,nodelete $(SYSTEM_LIBS)

# $(call need,VARIABLE,FILE,WHAT): stops unless the variable names a folder with that file.
need = $(if $(and $($(1)),$(wildcard $($(1))/$(2))),, \
    $(error set $(1) to $(3); "$($(1))" has no $(2)))

ifneq ($(filter suricata-plugin,$(MAKECMDGOALS)),)
$(call need,SURICATA_PREFIX,include/suricata/suricata-plugin.h,the prefix of a Suricata 8 \
    installed with `make install install-headers`)
endif

# These always compile, since the host that the variables name may have changed.
suricata-plugin: $(STAGE)/libdmog.a
	$(CC) -std=gnu11 $(PLUGIN_FLAGS) -DHAVE_CONFIG_H -D_GNU_SOURCE \
	    -isystem '$(SURICATA_PREFIX)/include/suricata' $(CPPFLAGS) $(CFLAGS) plugins/suricata/*.c \
	    $(LDFLAGS) $(PLUGIN_LIBS) -o $(RELEASE)/dmog_suricata.so

# Where gap filtering is sound was worked out for this series.
SNORT_SERIES := 3.12
snort_pc = $(firstword $(wildcard $(SNORT_PREFIX)/lib*/pkgconfig/snort.pc \
    $(SNORT_PREFIX)/lib/*/pkgconfig/snort.pc))
snort_version = $(if $(snort_pc),$(shell sed -n 's/^Version: *//p' '$(snort_pc)'))
snort_source_version = $(shell sed -n 's/^set (VERSION_[A-Z]* \([0-9]*\))/\1/p' \
    '$(SNORT_SOURCE)/CMakeLists.txt' | paste -sd.)
# Snort's installed headers come first, since some are generated; the source has the private ones.
snort_includes = $(SNORT_PREFIX)/include/snort $(SNORT_SOURCE)/src \
    $(shell sed -n 's/^DAQ_CPPFLAGS=-I//p' '$(snort_pc)' | grep -vx /usr/include)

ifneq ($(filter snort-plugin,$(MAKECMDGOALS)),)
$(call need,SNORT_PREFIX,include/snort/framework/mpse.h,the prefix of an installed Snort 3)
$(call need,SNORT_SOURCE,src/detection/treenodes.h,the source tree of that Snort)
ifneq ($(snort_version),$(snort_source_version))
$(error SNORT_PREFIX holds Snort "$(snort_version)", but SNORT_SOURCE "$(snort_source_version)")
endif
ifeq ($(filter $(SNORT_SERIES).%,$(snort_version)),)
$(error the plugin supports Snort $(SNORT_SERIES).x, and SNORT_PREFIX holds $(snort_version))
endif
endif

snort-plugin: $(STAGE)/libdmog.a
	mkdir -p $(RELEASE)/snort
	$(CXX) -std=c++17 $(PLUGIN_FLAGS) -DNDEBUG -DHAVE_VISIBILITY -DDMOG_SNORT_VERSION='"$(snort_version)"' \
	    $(addprefix -isystem ,$(snort_includes)) $(CPPFLAGS) $(CXXFLAGS) plugins/snort3/*.cc \
	    $(LDFLAGS) $(PLUGIN_LIBS) -o $(RELEASE)/snort/dmog_snort.so
