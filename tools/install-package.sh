#!/bin/sh
# Installs the package into the library given. Going through a tarball keeps
# object files out of the checkout, and stale ones out of the build.
set -eu
root=$PWD
mkdir -p "$1"
library=$(cd "$1" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
R CMD build --no-build-vignettes "$root" > log 2>&1 &&
  MAKEFLAGS=-j2 R CMD INSTALL --library="$library" bayesSYNC_*.tar.gz >> log 2>&1 ||
  { cat log; exit 1; }
grep '^OpenMP' log
