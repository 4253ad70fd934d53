# make install [PREFIX=/usr/local] [LIBDIR=...] [DESTDIR=...]
# make check LZKIT=PATH      PATH is the lzkit command

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
BUILD := cargo build --release
BUILT := $(or $(CARGO_TARGET_DIR),target)/release
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
SYSTEM := $(shell uname -s)
SHARED := liblzkit.$(if $(filter Darwin,$(SYSTEM)),dylib,so)

.PHONY: build install check

build:
	$(BUILD)

# Rust's archive exports its whole runtime, which would clash with that of another library from Rust.
$(BUILT)/only-lzkit/liblzkit.a: $(BUILT)/liblzkit.a
	mkdir -p $(@D) && rm -f $@
ifeq ($(SYSTEM),Linux)
	$(LD) -r --force-group-allocation $$(sed -n 's/^[a-z].*\(lzkit_[a-z_]*\)(.*/-u \1/p' include/lzkit.h) -o $(@D)/lzkit.o $<
	objcopy --strip-debug -R .llvmbc -R .llvmcmd --wildcard --keep-global-symbol='lzkit_*' $(@D)/lzkit.o
	$(AR) rcs $@ $(@D)/lzkit.o
else
	cp $< $@
endif

$(BUILT)/liblzkit.a: build ;

install: $(BUILT)/only-lzkit/liblzkit.a
	install -d '$(DESTDIR)$(PREFIX)/include' '$(DESTDIR)$(LIBDIR)/pkgconfig'
	install -m 644 include/lzkit.h '$(DESTDIR)$(PREFIX)/include'
	install -m 644 $< '$(DESTDIR)$(LIBDIR)'
	install -m 755 $(BUILT)/$(SHARED) '$(DESTDIR)$(LIBDIR)'
	sed -e 's|@PREFIX@|$(PREFIX)|' -e 's|@LIBDIR@|$(LIBDIR)|' -e 's|@VERSION@|$(VERSION)|' lzkit.pc.in \
	    >'$(DESTDIR)$(LIBDIR)/pkgconfig/lzkit.pc'

check:
	tests/run $(LZKIT)
