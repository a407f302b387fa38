# Installs libdmog as a C library. See docs/install.md.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
INCLUDEDIR ?= $(PREFIX)/include
LIBDIR ?= $(PREFIX)/lib
DATADIR ?= $(PREFIX)/share

CARGO ?= cargo
CARGO_TARGET_DIR ?= target
NM ?= nm
OBJCOPY ?= objcopy
export CARGO_TARGET_DIR

VERSION := $(shell sed -n '/^version = /{s/.*"\(.*\)"/\1/p;q;}' Cargo.toml)
# Would change only with a break of the ABI, whatever the version.
SONAME := libdmog.so.0
SHARED := libdmog.so.$(VERSION)
# What Rust's standard library needs of the system, beside the C library.
SYSTEM_LIBS := -lpthread -ldl -lm

# Drops the imports of code that the linker removed, which an older C library may not have, but
# keeps the names of Rust functions for profilers.
PRUNE := --strip-unneeded --keep-symbol '_R*' --keep-symbol '_ZN*' -R .llvmbc -R .llvmcmd

RELEASE := $(CARGO_TARGET_DIR)/release
STAGE := $(CARGO_TARGET_DIR)/stage
SOURCES := Cargo.toml Cargo.lock build.rs Makefile $(shell find src)

.PHONY: all install uninstall header abi-baseline
.DELETE_ON_ERROR:

all: $(STAGE)/libdmog.a $(STAGE)/$(SHARED)

# Cargo runs only when a source is newer, so `make && sudo make install` needs no Rust for root.
# Both libraries come from this one object, in which only dmog_* is global: a host may link other
# Rust code, as Suricata does, and two copies of Rust's runtime must not meet.
$(STAGE)/dmog.o: $(SOURCES)
	$(CARGO) build --release --locked
	mkdir -p $(STAGE)
	cp $(RELEASE)/dmog $(STAGE)/dmog
	$(LD) -r --gc-sections --force-group-allocation -o $@ $(RELEASE)/libdmog.a \
	    $$($(NM) -D --defined-only $(RELEASE)/libdmog.so | sed -n 's/.* dmog_/-u dmog_/p')
	$(OBJCOPY) --wildcard --keep-global-symbol 'dmog_*' $(PRUNE) $@

$(STAGE)/libdmog.a: $(STAGE)/dmog.o
	rm -f $@
	$(AR) rcs $@ $<

# Cargo's own libdmog.so has no SONAME, so that programs can run against the build tree.
$(STAGE)/$(SHARED): $(STAGE)/dmog.o
	$(CC) -shared -Wl,-soname,$(SONAME),-z,defs,-z,relro,-z,now,-z,noexecstack,--as-needed \
	    $(LDFLAGS) -o $@ $< $(SYSTEM_LIBS)
	ln -sf $(SHARED) $(STAGE)/$(SONAME)
	ln -sf $(SONAME) $(STAGE)/libdmog.so

# Each installed file, as SOURCE:DESTINATION.
PROGRAMS = $(STAGE)/dmog:$(BINDIR)/dmog $(STAGE)/$(SHARED):$(LIBDIR)/$(SHARED)
DATA = include/dmog.h:$(INCLUDEDIR)/dmog.h \
    $(STAGE)/libdmog.a:$(LIBDIR)/libdmog.a \
    dist/dmog.1:$(DATADIR)/man/man1/dmog.1 \
    dist/completions/dmog.bash:$(DATADIR)/bash-completion/completions/dmog \
    dist/completions/_dmog:$(DATADIR)/zsh/site-functions/_dmog \
    dist/completions/dmog.fish:$(DATADIR)/fish/vendor_completions.d/dmog.fish
TEMPLATES = dist/dmog.pc.in:$(LIBDIR)/pkgconfig/dmog.pc \
    dist/dmog-config.cmake.in:$(LIBDIR)/cmake/dmog/dmog-config.cmake \
    dist/dmog-config-version.cmake.in:$(LIBDIR)/cmake/dmog/dmog-config-version.cmake
LINKS = $(SHARED):$(LIBDIR)/$(SONAME) $(SONAME):$(LIBDIR)/libdmog.so

source = '$(word 1,$(subst :, ,$(1)))'
destination = '$(DESTDIR)$(word 2,$(subst :, ,$(1)))'
# CMake finds the header from its own file, so that an installed tree can be moved.
INCLUDE_FROM_LIB = $(shell realpath -ms --relative-to='$(LIBDIR)' '$(INCLUDEDIR)')
under_prefix = $(patsubst $(PREFIX)/%,$${prefix}/%,$(1))
FILL = sed -e 's|@PREFIX@|$(PREFIX)|' -e 's|@LIBDIR@|$(call under_prefix,$(LIBDIR))|' \
    -e 's|@INCLUDEDIR@|$(call under_prefix,$(INCLUDEDIR))|' \
    -e 's|@INCLUDE_FROM_LIB@|$(INCLUDE_FROM_LIB)|' -e 's|@VERSION@|$(VERSION)|' \
    -e 's|@SHARED@|$(SHARED)|' -e 's|@SONAME@|$(SONAME)|' -e 's|@SYSTEM_LIBS@|$(SYSTEM_LIBS)|'
define newline


endef
# Runs the command named by the second argument on each pair, as a recipe line of its own.
each = $(foreach pair,$(1),$(call $(2),$(call source,$(pair)),$(call destination,$(pair)))$(newline))
put_program = install -D -m 755 $(1) $(2)
put_data = install -D -m 644 $(1) $(2)
put_template = $(FILL) $(1) | install -D -m 644 /dev/stdin $(2)
put_link = ln -sf $(1) $(2)
remove = rm -f $(2)

FOLDERS = $(BINDIR) $(INCLUDEDIR) $(LIBDIR) $(DATADIR)
# Each of these would be misread by make, sed or pkg-config.
AWKWARD := \ : ' " & |
awkward = $(strip $(foreach character,$(AWKWARD),$(findstring $(character),$(FOLDERS))))
check_folders = $(if $(filter-out /%,$(FOLDERS))$(word 5,$(FOLDERS))$(awkward), \
    $(error PREFIX and the folders under it must be absolute paths with no space or any of $(AWKWARD)))

install: all
	$(check_folders)
	$(call each,$(PROGRAMS),put_program)
	$(call each,$(DATA),put_data)
	$(call each,$(TEMPLATES),put_template)
	$(call each,$(LINKS),put_link)

uninstall:
	$(check_folders)
	$(call each,$(PROGRAMS) $(DATA) $(TEMPLATES) $(LINKS),remove)
	-rmdir '$(DESTDIR)$(LIBDIR)/cmake/dmog'

# For maintainers: rewrite include/dmog.h after a change in src/ffi.
header:
	DMOG_UPDATE_HEADER=1 $(CARGO) test --test c header::is_current

# For maintainers: record the ABI as it is now. Later releases may only add to it.
abi-baseline:
	$(CARGO) build --lib
	.ci/abi --record $(CARGO_TARGET_DIR)/debug/libdmog.so

-include plugins/plugins.mk
