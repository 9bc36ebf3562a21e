#!/bin/sh
# Installs whatever is missing for one purpose: c, run, test or ci, each of which includes
# those before it; or cross, windows, demo or bench. System packages come from apt where that is
# possible; R packages that are still missing then come from CRAN or Bioconductor, into out/library.
set -eu
purpose=$1

wanted=""
need() { command -v "$1" > /dev/null 2>&1 || wanted="$wanted $2"; }

links() {
  compiler=$1
  shift
  echo 'int main(void) { return 0; }' | "$compiler" -x c - "$@" -o /dev/null 2> /dev/null
}

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

apt_install() {
  command -v apt-get > /dev/null 2>&1 && as_root apt-get update -qq &&
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
}

need cc build-essential
[ "$purpose" != ci ] || need pkg-config pkgconf
links cc -llapack -lblas || wanted="$wanted liblapack-dev libblas-dev"
if [ "$purpose" = cross ]; then
  need qemu-aarch64 qemu-user
  need x86_64-w64-mingw32-gcc gcc-mingw-w64-x86-64
  if ! links aarch64-linux-gnu-gcc -llapack -lblas; then
    as_root dpkg --add-architecture arm64 || true
    wanted="$wanted gcc-aarch64-linux-gnu libc6-dev-arm64-cross"
    wanted="$wanted liblapack-dev:arm64 libblas-dev:arm64 libgomp1:arm64"
  fi
elif [ "$purpose" = windows ]; then
  need x86_64-w64-mingw32-gcc-posix gcc-mingw-w64-x86-64-posix
  need wine "wine wine64"
elif [ "$purpose" != c ]; then
  need Rscript "r-base-dev r-recommended"
fi
if [ "$purpose" = ci ]; then
  for tool in chromium clang clang-format clang-tidy git npm pandoc qpdf tidy; do
    need $tool $tool
  done
  need checkbashisms devscripts
  need pdflatex "texlive-latex-base texlive-latex-recommended texlive-fonts-recommended"
  need texi2dvi texinfo
  links clang -fopenmp || wanted="$wanted libomp-dev"
fi
# Unquoted, so that the list splits into words.
if [ -n "$wanted" ] && ! apt_install $wanted; then
  echo "Please install the equivalents of these Debian packages:$wanted" >&2
  exit 1
fi
case $purpose in c | cross | windows) exit 0 ;; esac

. tools/packages.sh
packages=$(r_packages "$purpose")

missing_packages() {
  Rscript -e 'for (p in commandArgs(TRUE)) if (!nzchar(system.file(package = p))) cat(p, "")' $packages
}

mkdir -p out/library
export R_LIBS="$PWD/out/library:${R_LIBS:-}"
missing=$(missing_packages)
# Debian's builds are quick to install, but suit only Debian's own R.
if [ -n "$missing" ] && [ "$(id -u)" = 0 ] && [ "$(R RHOME)" = /usr/lib/R ]; then
  apt_install $(debian_names $missing) || true
  missing=$(missing_packages)
fi
if [ -n "$missing" ]; then
  Rscript -e 'if ("@CRAN@" %in% getOption("repos")) chooseCRANmirror(ind = 1, local.only = TRUE)' \
    -e 'if ("qusage" %in% commandArgs(TRUE)) setRepositories(ind = 2, addURLs = getOption("repos"))' \
    -e 'install.packages(commandArgs(TRUE), lib = "out/library")' $missing
  missing=$(missing_packages)
fi
if [ -n "$missing" ]; then
  echo "Could not install these R packages: $missing" >&2
  exit 1
fi
