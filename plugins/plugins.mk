# The plugins of Suricata and Snort 3. See docs/suricata.md and docs/snort.md.

.PHONY: suricata-plugin snort-plugin install-suricata-plugin install-snort-plugin \
    uninstall-plugins

PLUGIN_FLAGS = -O2 -Wall -Wextra -Werror -Iinclude -Iplugins/common -fPIC -fvisibility=hidden
# Each plugin holds its own copy of the library, and exports none of it. The archive is linked
# whole, since a weak symbol pulls nothing from one.
PLUGIN_LINK = -shared $(LDFLAGS) -Wl,--whole-archive $(STAGE)/libdmog.a -Wl,--no-whole-archive \
    -Wl,--exclude-libs,ALL,--gc-sections,-z,nodelete $(SYSTEM_LIBS)

# $(call need,VARIABLE,FILE,WHAT): stops unless the variable names a folder with that file.
need = $(if $(and $($(1)),$(wildcard $($(1))/$(2))),, \
    $(error set $(1) to $(3); "$($(1))" has no $(2)))

# Where gap filtering is sound was worked out for these series.
SURICATA_SERIES := 7.0 8.0
ifdef SURICATA_SOURCE
# A release's source has the headers of Suricata's Rust code in dist, and a built checkout in gen.
suricata_includes = $(addprefix $(SURICATA_SOURCE)/,src rust/gen rust/dist)
suricata_version = $(shell sed -n 's/^ *AC_INIT(\[suricata\], *\[\(.*\)\])/\1/p' \
    '$(SURICATA_SOURCE)/configure.ac')
ifeq ($(wildcard $(SURICATA_SOURCE)/config.status),)
suricata_flags = -Iplugins/suricata/unconfigured -DPACKAGE_VERSION='"$(suricata_version)"'
endif
else
suricata_includes = $(SURICATA_PREFIX)/include/suricata
suricata_version = $(shell sed -n 's/^.define PACKAGE_VERSION "\(.*\)"/\1/p' \
    '$(suricata_includes)/autoconf.h')
endif
SURICATA_PLUGIN := $(RELEASE)/dmog_suricata.so

ifneq ($(filter suricata-plugin,$(MAKECMDGOALS)),)
ifdef SURICATA_SOURCE
$(call need,SURICATA_SOURCE,rust/*/rust-bindings.h,the unpacked release of the Suricata that you \
    run or to a checkout of it that has been built)
else
$(call need,SURICATA_PREFIX,include/suricata/suricata-plugin.h,the prefix of a Suricata installed \
    with `make install install-headers` or (for a packaged one) SURICATA_SOURCE to its source)
endif
ifeq ($(filter $(addsuffix .%,$(SURICATA_SERIES)),$(suricata_version)),)
$(error the plugin supports the series $(SURICATA_SERIES) of Suricata, and this is "$(suricata_version)")
endif
endif

# These always compile, since the host that the variables name may have changed.
# Suricata's symbols are made weak, so that another version, which lacks some, still loads the
# plugin far enough to be told what is wrong.
suricata-plugin: $(STAGE)/libdmog.a
	$(CC) -std=gnu11 $(PLUGIN_FLAGS) -DHAVE_CONFIG_H -D_GNU_SOURCE $(suricata_flags) \
	    $(addprefix -isystem ,$(suricata_includes)) $(CPPFLAGS) $(CFLAGS) plugins/suricata/*.c \
	    plugins/common/*.c -r -lgcc -o $(STAGE)/suricata.o
	$(OBJCOPY) --weaken $(STAGE)/suricata.o
	$(CC) $(STAGE)/suricata.o $(PLUGIN_LINK) -o $(SURICATA_PLUGIN)

# Where gap filtering is sound was worked out for this series.
SNORT_SERIES := 3.12
SNORT_PLUGIN := $(RELEASE)/snort/dmog_snort.so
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
	$(CC) -std=gnu11 $(PLUGIN_FLAGS) $(CPPFLAGS) $(CFLAGS) plugins/common/*.c -r -o $(STAGE)/common.o
	$(CXX) -std=c++17 $(PLUGIN_FLAGS) -DNDEBUG -DHAVE_VISIBILITY -DDMOG_SNORT_VERSION='"$(snort_version)"' \
	    $(addprefix -isystem ,$(snort_includes)) $(CPPFLAGS) $(CXXFLAGS) plugins/snort3/*.cc \
	    $(STAGE)/common.o $(PLUGIN_LINK) -o $(SNORT_PLUGIN)

SURICATA_PLUGIN_DIR ?= $(LIBDIR)/suricata
SNORT_PLUGIN_DIR ?= $(LIBDIR)/snort/plugins

# These build nothing, so that root needs neither Rust nor the host's source. `install` replaces
# the file and does not write into it, which a host that is running survives.
install-suricata-plugin: $(filter suricata-plugin,$(MAKECMDGOALS))
	$(call put_plugin,$(SURICATA_PLUGIN),$(SURICATA_PLUGIN_DIR),suricata-plugin)

install-snort-plugin: $(filter snort-plugin,$(MAKECMDGOALS))
	$(call put_plugin,$(SNORT_PLUGIN),$(SNORT_PLUGIN_DIR),snort-plugin)

# $(call put_plugin,FILE,FOLDER,TARGET THAT BUILDS IT)
define put_plugin
@test -e '$(1)' || { echo 'There is no $(1): run `make $(3)` first.' >&2; exit 1; }
install -D -m 755 '$(1)' '$(DESTDIR)$(2)/$(notdir $(1))'
endef

uninstall-plugins:
	rm -f '$(DESTDIR)$(SURICATA_PLUGIN_DIR)/$(notdir $(SURICATA_PLUGIN))' \
	    '$(DESTDIR)$(SNORT_PLUGIN_DIR)/$(notdir $(SNORT_PLUGIN))'
