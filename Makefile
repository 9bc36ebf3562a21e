# Everything built goes under out/, the R package into a library of its own.

CFLAGS ?= -O2 -g
LDLIBS ?= -llapack -lblas -lm
OPENMP ?= $(shell printf '\043include <omp.h>\nint main(void){return !omp_get_num_procs();}' | \
            $(CC) -fopenmp -x c - -o /dev/null 2> /dev/null && echo -fopenmp)
WARNINGS = -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wmissing-prototypes \
           -Wstrict-prototypes -Wcast-qual -Wvla -Werror
INCLUDES = -Iinclude -Isrc/core
COMPILE = $(CC) -std=c11 $(INCLUDES) $(OPENMP) $(CFLAGS)
OUT ?= out/c

# External data sets for some tests and benchmarks, which skip without them.
export BAYESSYNC_DATA ?= $(abspath ../shared/data)
export R_LIBS := $(abspath out/library):$(R_LIBS)

CORE = $(wildcard src/core/*/*.c)
GLUE = $(wildcard src/*.c)
HEADERS = $(wildcard inst/include/*.h src/*.h src/core/*/*.h src/core/*/*/*.h)
OBJECTS = $(CORE:src/core/%.c=$(OUT)/%.o)
C_TESTS = tests/c/main.c $(wildcard tests/c/test_*.c)
OTHER_C = $(wildcard tests/c/*.c examples/*.c)
PACKAGE = $(CORE) $(GLUE) $(HEADERS) $(wildcard R/*.R man/*.Rd inst/report/*) DESCRIPTION NAMESPACE \
          configure src/Makevars.in
R_INCLUDE = $(shell R CMD config --cppflags | sed 's/-I/-isystem /g')

.PHONY: test-page demo readme test test-c test-r lib install uninstall test-install example sanitize test-huge \
        portability with-clang without-openmp typecheck lint check current-r cross windows bench \
        accuracy reproduce docs clean

demo: out/installed
	-sh tools/install-deps.sh demo
	Rscript tools/demo.R out/demo

readme: out/installed
	sh tools/install-deps.sh demo
	Rscript tools/readme-example.R

test: test-c test-r

test-r: out/installed
	sh tools/install-deps.sh test
	NOT_CRAN=true Rscript tools/run-tests.R

out/installed: $(PACKAGE)
	sh tools/install-deps.sh run
	sh tools/install-package.sh out/library
	touch $@

# ---- The C library

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
VERSION := $(shell sed -n 's/^.define BSYNC_VERSION "\(.*\)"/\1/p' include/bayessync.h)
ABI := $(shell sed -n 's/^.define BSYNC_ABI_VERSION //p' include/bayessync.h)

# Programs link against LINKED, and then load SONAME.
ifeq ($(shell uname),Darwin)
LINKED = libbayessync.dylib
SONAME = libbayessync.$(ABI).dylib
NAMING = -Wl,-install_name,@rpath/$(SONAME)
else
LINKED = libbayessync.so
SONAME = $(LINKED).$(ABI)
NAMING = -Wl,-soname,$(SONAME)
endif

lib: $(OUT)/libbayessync.a $(OUT)/$(LINKED)

$(OUT)/%.o: src/core/%.c $(HEADERS) | out/c-tools
	@mkdir -p $(@D)
	$(COMPILE) -fPIC -fvisibility=hidden -c $< -o $@

out/c-tools:
	sh tools/install-deps.sh c
	@mkdir -p out && touch $@

$(OUT)/libbayessync.a: $(OBJECTS)
	rm -f $@
	$(AR) qcs $@ $^

$(OUT)/$(SONAME): $(OBJECTS)
	$(COMPILE) -shared $(NAMING) $(LDFLAGS) $^ $(LDLIBS) -o $@

$(OUT)/$(LINKED): $(OUT)/$(SONAME)
	ln -sf $(SONAME) $@

install: lib
	install -d '$(DESTDIR)$(INCLUDEDIR)' '$(DESTDIR)$(LIBDIR)/pkgconfig'
	install -m 644 include/bayessync.h '$(DESTDIR)$(INCLUDEDIR)'
	install -m 644 $(OUT)/libbayessync.a '$(DESTDIR)$(LIBDIR)'
	install -m 755 $(OUT)/$(SONAME) '$(DESTDIR)$(LIBDIR)'
	ln -sf $(SONAME) '$(DESTDIR)$(LIBDIR)/$(LINKED)'
	sed -e 's|@PREFIX@|$(PREFIX)|; s|@LIBDIR@|$(LIBDIR)|; s|@INCLUDEDIR@|$(INCLUDEDIR)|' \
	  -e 's|@VERSION@|$(VERSION)|; s|@LIBS@|$(OPENMP) $(LDLIBS)|' tools/bayessync.pc.in \
	  > $(OUT)/bayessync.pc
	install -m 644 $(OUT)/bayessync.pc '$(DESTDIR)$(LIBDIR)/pkgconfig'

uninstall:
	rm -f '$(DESTDIR)$(INCLUDEDIR)/bayessync.h'
	cd '$(DESTDIR)$(LIBDIR)' && rm -f libbayessync.a $(SONAME) $(LINKED) pkgconfig/bayessync.pc

test-install: lib
	CC='$(CC)' MAKE='$(MAKE)' sh tools/check-install.sh $(SONAME)
	CC='$(CC)' sh tools/check-abi.sh

example: lib
	$(COMPILE) $(WARNINGS) examples/fit.c -L$(OUT) -lbayessync $(LDLIBS) \
	  -Wl,-rpath,$(abspath $(OUT)) -o $(OUT)/example
	$(OUT)/example

# The tests count and fail the allocations, which all go through arena.c.
$(OUT)/counted_arena.o: src/core/base/arena.c $(OUT)/base/arena.o
	$(COMPILE) -Dmalloc=counted_malloc -Dcalloc=counted_calloc -Dfree=counted_free \
	  -Dmadvise=ignorable_madvise -c $< -o $@

TESTED = tests/c/harness.c $(OUT)/counted_arena.o $(filter-out $(OUT)/base/arena.o,$(OBJECTS))

test-c: $(C_TESTS) $(TESTED)
	$(COMPILE) $^ $(LDLIBS) -o $(OUT)/tests$(EXE)
	$(EMULATOR) $(OUT)/tests$(EXE)

test-huge: tests/c/huge.c $(TESTED)
	$(COMPILE) $^ $(LDLIBS) -o $(OUT)/huge
	$(OUT)/huge

sanitize:
	$(MAKE) test-c OUT=out/sanitize \
	  CFLAGS='-O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all'

# ---- Checks

# clang, no OpenMP, eight lanes on any processor, and the portable kernel. Of the R tests, those
# that check the core's numbers or its calls.
CORE_TESTS = '^(core-|fit-(core|monitor|project|splines|threads)|results-outliers)'

portability: with-clang without-openmp

with-clang: out/installed
	$(MAKE) test-c CC=clang OUT=out/clang
	printf 'CC = clang\n' > out/clang.mk
	R_MAKEVARS_USER=$(abspath out/clang.mk) sh tools/install-package.sh out/library-clang
	R_LIBS=$(abspath out/library-clang):$$R_LIBS Rscript tools/run-tests.R $(CORE_TESTS)

without-openmp: out/installed
	$(MAKE) test-c OPENMP= OUT=out/serial
	$(MAKE) test-c OUT=out/wide CFLAGS='-O2 -DBSYNC_PORTABLE_WIDTH=8 -Wno-psabi'
	BAYESSYNC_OPENMP=no sh tools/install-package.sh out/library-serial
	R_LIBS=$(abspath out/library-serial):$$R_LIBS BAYESSYNC_KERNEL=portable \
	  Rscript tools/run-tests.R $(CORE_TESTS)

# The C tests for ARM under emulation, and the core compiled for Windows.
cross:
	sh tools/install-deps.sh cross
	$(MAKE) test-c CC=aarch64-linux-gnu-gcc OUT=out/aarch64 EMULATOR=qemu-aarch64
	$(MAKE) out/mingw/libbayessync.a CC=x86_64-w64-mingw32-gcc AR=x86_64-w64-mingw32-ar \
	  OUT=out/mingw CFLAGS='-O2 $(WARNINGS) -Wno-float-conversion' # its isfinite() converts

windows:
	sh tools/windows.sh

typecheck:
	for cc in gcc clang; do for threads in -fopenmp ''; do \
	  $$cc -std=c11 -fsyntax-only $(WARNINGS) $$threads $(INCLUDES) $(R_INCLUDE) $(CORE) $(GLUE) || exit 1; \
	done; done

lint: out/installed
	sh tools/check-includes.sh
	clang-format --dry-run --Werror $(CORE) $(GLUE) $(HEADERS) $(OTHER_C) tests/c/*.h
	clang-tidy --quiet $(CORE) $(GLUE) $(OTHER_C) -- -std=c11 $(INCLUDES) $(R_INCLUDE)
	Rscript tools/lint.R

# The report's script: its linters and types, and then its pages in Chromium.
test-page: out/installed
	cd tests/browser && npm ci --no-audit --no-fund && npm run --silent lint
	Rscript tests/browser/write-pages.R out/pages
	cd tests/browser && PAGES=$(abspath out/pages) node --test

check:
	sh tools/check-package.sh out/check $(CHECK_FLAGS)

# Debian 13 is unpacked outside the checkout, all of which R CMD build would copy.
CURRENT_R ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/bayessync/current-r

current-r:
	sh tools/current-r.sh $(CURRENT_R) 'make readme demo test check CHECK_FLAGS=--no-manual'

# ---- Measurements

bench: out/installed out/released/bayesSYNC
	sh tools/install-deps.sh bench
	Rscript bench/speed.R

# Release 1.4, with which speed and power are compared, from the history.
out/released/bayesSYNC:
	mkdir -p $(@D) $(@D)-source
	git archive 8d43338 | tar -x -C $(@D)-source
	R CMD INSTALL -l $(@D) $(@D)-source

accuracy: out/installed out/released/bayesSYNC
	sh tools/install-deps.sh bench
	Rscript bench/accuracy.R

reproduce: out/installed
	Rscript bench/reproduce.R out/reproduction

docs:
	Rscript -e 'roxygen2::roxygenise(load_code = "source")'

clean:
	rm -rf out
	sh cleanup
