#!/bin/sh
# Builds the C tests for Windows with MinGW, and runs them under wine. BLAS and LAPACK are
# conda-forge's OpenBLAS, which micromamba fetches. Ends with status 3 if a tool cannot be had.
set -eu
out=$PWD/out/windows
cc=x86_64-w64-mingw32-gcc-posix
blas=$out/openblas/Library/bin

if [ "$(uname -m)" != x86_64 ] || ! command -v micromamba > /dev/null 2>&1 ||
  ! sh tools/install-deps.sh windows ||
  ! { [ -f "$blas/openblas.dll" ] || micromamba create --yes --quiet --no-deps \
    --prefix "$out/openblas" --platform win-64 --channel conda-forge libopenblas; }; then
  echo "The tests for Windows need x86-64, MinGW, wine and micromamba." >&2
  exit 3
fi

# As in configure: the AVX2 kernel is safe only if the assembler makes every vector move unaligned.
flags=-Wa,-muse-unaligned-vector-move
if echo 'int x;' | $cc $flags -x c -c - -o /dev/null 2> /dev/null; then
  flags="$flags -DBSYNC_UNALIGNED_MOVES"
else
  flags=
fi

# Wine's folder links to the root of the disk. In the checkout, R CMD build would copy all of that.
WINEPREFIX=$(mktemp -d)
trap 'rm -rf "$WINEPREFIX"' EXIT
export WINEPREFIX WINEDEBUG=-all WINEPATH="$blas" OPENBLAS_NUM_THREADS=1
make test-c CC=$cc OUT=out/windows CFLAGS="-O2 $flags" OPENMP=-fopenmp EMULATOR=wine EXE=.exe \
  LDLIBS="$blas/openblas.dll -static"
