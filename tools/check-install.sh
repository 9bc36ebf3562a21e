#!/bin/sh
# Usage: check-install.sh SONAME
# Installs the C library into a scratch folder, and builds the example against that copy
# with nothing but what pkg-config says.
set -eu
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
"$MAKE" --silent install DESTDIR="$stage" PREFIX=/opt/bayessync
libdir=$stage/opt/bayessync/lib
export PKG_CONFIG_LIBDIR="$libdir/pkgconfig" PKG_CONFIG_SYSROOT_DIR="$stage"
if grep "$stage" "$libdir/pkgconfig/bayessync.pc"; then
  echo "DESTDIR must not reach the pkg-config file." >&2
  exit 1
fi
pkg-config --exact-version="$(sed -n 's/^Version: //p' DESCRIPTION)" bayessync

$CC examples/fit.c $(pkg-config --cflags --libs bayessync) -o "$stage/shared"
mkdir "$stage/runtime"
mv "$libdir/$1" "$stage/runtime"
LD_LIBRARY_PATH=$stage/runtime "$stage/shared" > "$stage/shared.txt"

# A library of another ABI version is refused, under any name that it is installed by.
mv "$stage/runtime/$1" "$stage/runtime/${1}0"
ln -s "${1}0" "$stage/runtime/${1%.*}"
if LD_LIBRARY_PATH=$stage/runtime ldd "$stage/shared" | grep "$stage/runtime"; then
  echo "The example loads a library of another ABI version." >&2
  exit 1
fi

# The example of the last release still builds and runs, where there is a history to take it from.
if git show 8d43338:examples/fit.c > "$stage/released.c" 2> /dev/null; then
  $CC -Werror "$stage/released.c" $(pkg-config --static --cflags --libs bayessync) -o "$stage/released"
  "$stage/released" > /dev/null
fi

# With the shared library gone, the linker takes the static one.
$CC examples/fit.c $(pkg-config --static --cflags --libs bayessync) -o "$stage/static"
"$stage/static" | cmp - "$stage/shared.txt"

"$MAKE" --silent uninstall DESTDIR="$stage" PREFIX=/opt/bayessync
test -z "$(find "$stage/opt" ! -type d)"
echo "The installed library builds and runs the example, shared and static."
