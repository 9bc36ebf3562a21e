# Everything built goes under build/, the R package into a library of its own.

CFLAGS ?= -O2 -g
LDLIBS ?= -llapack -lblas -lm
OPENMP ?= $(shell printf '\043include <omp.h>\nint main(void){return !omp_get_num_procs();}' | \
            $(CC) -fopenmp -x c - -o /dev/null 2> /dev/null && echo -fopenmp)
WARNINGS = -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wmissing-prototypes \
           -Wstrict-prototypes -Wcast-qual -Wvla -Werror
COMPILE = $(CC) -std=c11 -Iinclude $(OPENMP) $(CFLAGS)
OUT ?= build/c

# External data sets for some tests and benchmarks, which skip without them.
export BAYESSYNC_DATA ?= $(abspath ../shared/data)
export R_LIBS := $(abspath build/library):$(R_LIBS)

CORE = $(wildcard src/core/*.c)
GLUE = $(wildcard src/*.c)
HEADERS = $(wildcard inst/include/*.h src/*.h src/core/*.h src/core/kernel/*.h)
OBJECTS = $(CORE:src/core/%.c=$(OUT)/%.o)
C_TESTS = tests/c/main.c $(wildcard tests/c/test_*.c)
OTHER_C = $(wildcard tests/c/*.c examples/*.c bench/*.c)
PACKAGE = $(CORE) $(GLUE) $(HEADERS) $(wildcard R/*.R man/*.Rd) DESCRIPTION NAMESPACE src/Makevars.in
R_INCLUDE = $(shell R CMD config --cppflags | sed 's/-I/-isystem /g')

.PHONY: demo test test-c test-r lib example sanitize test-huge portability typecheck lint check \
        bench accuracy reproduce docs clean

demo: build/installed
	Rscript tools/demo.R build/demo

test: test-c test-r

test-r: build/installed
	sh tools/install-deps.sh test
	NOT_CRAN=true Rscript tools/run-tests.R

build/installed: $(PACKAGE)
	sh tools/install-deps.sh run
	sh tools/install-package.sh build/library
	touch $@

# ---- The C library

lib: $(OUT)/libbayessync.a $(OUT)/libbayessync.so

$(OUT)/%.o: src/core/%.c $(HEADERS) | build/c-tools
	@mkdir -p $(OUT)
	$(COMPILE) -fPIC -fvisibility=hidden -c $< -o $@

build/c-tools:
	sh tools/install-deps.sh c
	@mkdir -p build && touch $@

$(OUT)/libbayessync.a: $(OBJECTS)
	$(AR) rcs $@ $^

$(OUT)/libbayessync.so: $(OBJECTS)
	$(COMPILE) -shared $^ $(LDLIBS) -o $@

example: lib
	$(COMPILE) $(WARNINGS) examples/fit.c -L$(OUT) -lbayessync $(LDLIBS) \
	  -Wl,-rpath,$(abspath $(OUT)) -o $(OUT)/example
	$(OUT)/example

# The tests count and fail the allocations, which all go through arena.c.
$(OUT)/counted_arena.o: src/core/arena.c $(OUT)/arena.o
	$(COMPILE) -Dcalloc=counted_calloc -Dfree=counted_free -c $< -o $@

TESTED = tests/c/harness.c $(OUT)/counted_arena.o $(filter-out $(OUT)/arena.o,$(OBJECTS))

test-c: $(C_TESTS) $(TESTED)
	$(COMPILE) $^ $(LDLIBS) -o $(OUT)/tests
	$(OUT)/tests

test-huge: tests/c/huge.c $(TESTED)
	$(COMPILE) $^ $(LDLIBS) -o $(OUT)/huge
	$(OUT)/huge

sanitize:
	$(MAKE) test-c OUT=build/sanitize \
	  CFLAGS='-O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all'

# ---- Checks

# clang, no OpenMP and the portable kernel, each differing from the usual build.
portability: build/installed
	$(MAKE) test-c CC=clang OUT=build/clang
	$(MAKE) test-c OPENMP= OUT=build/serial
	printf 'CC = clang\n' > build/clang.mk
	R_MAKEVARS_USER=$(abspath build/clang.mk) sh tools/install-package.sh build/library-clang
	R_LIBS=$(abspath build/library-clang):$$R_LIBS Rscript tools/run-tests.R
	BAYESSYNC_OPENMP=no sh tools/install-package.sh build/library-serial
	R_LIBS=$(abspath build/library-serial):$$R_LIBS BAYESSYNC_KERNEL=portable Rscript tools/run-tests.R

typecheck:
	for cc in gcc clang; do for threads in -fopenmp ''; do \
	  $$cc -std=c11 -fsyntax-only $(WARNINGS) $$threads -Iinclude $(R_INCLUDE) $(CORE) $(GLUE) || exit 1; \
	done; done

lint: build/installed
	clang-format --dry-run --Werror $(CORE) $(GLUE) $(HEADERS) $(OTHER_C) tests/c/*.h
	clang-tidy --quiet $(CORE) $(GLUE) $(OTHER_C) -- -std=c11 -Iinclude $(R_INCLUDE)
	Rscript tools/lint.R

check:
	sh tools/check-package.sh build/check

# ---- Measurements

bench: build/installed build/read.so
	Rscript bench/speed.R

build/read.so: bench/read.c
	$(COMPILE) $(R_INCLUDE) -fPIC -shared $< $(shell R CMD config --ldflags) -o $@

accuracy: build/installed
	Rscript bench/accuracy.R

reproduce: build/installed
	Rscript bench/reproduce.R build/reproduction

docs:
	Rscript -e 'roxygen2::roxygenise(load_code = "source")'

clean:
	rm -rf build
	sh cleanup
