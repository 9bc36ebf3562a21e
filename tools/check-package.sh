#!/bin/sh
# R CMD check --as-cran on the built tarball, offline. Fails on any error,
# warning or note. The first argument is a folder to work in; the rest go to the check.
set -eu
root=$PWD
rm -rf "$1"
mkdir -p "$1"
cd "$1"
shift
export _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false
unset BAYESSYNC_DATA
export R_RD4PDF=times,hyper # the default font is in a very large LaTeX package
R CMD build "$root"
R CMD check --as-cran "$@" bayesSYNC_*.tar.gz
grep -q '^Status: OK' bayesSYNC.Rcheck/00check.log

# Entry points that newer versions of R reject, and that this one may not know of.
if nm -u bayesSYNC.Rcheck/bayesSYNC/libs/bayesSYNC.so |
  grep -Ew 'DATAPTR|STRING_PTR|SETLENGTH|(SET_)?(ATTRIB|NAMED|OBJECT)|Rf_findVar(InFrame)?'; then
  exit 1
fi
