#!/bin/sh
# Usage: current-r.sh FOLDER COMMAND
# Runs a shell command on a copy of the checkout, in a Debian 13 with its R, which is
# unpacked into FOLDER first. It needs Linux, apt, and root or user namespaces.
set -eu
. tools/packages.sh
# Unquoted, so that the lists split into words.
sh tools/unpack-debian.sh "$1" trixie r-base-dev r-recommended devscripts fonts-dejavu-core \
  pandoc pkgconf procps qpdf $(debian_names $(r_packages check))
root=$(cd "$1/root" && pwd)

rm -rf "$root/checkout"
mkdir -p "$root/checkout" "$root/shared/data"
tar --create --exclude=./out --exclude=./.git . | tar --extract --directory "$root/checkout"

# The mounts belong to a namespace that ends with the command. A background job ignores Ctrl-C,
# which one test needs.
[ "$(id -u)" = 0 ] && as_root= || as_root=--map-root-user
unshare $as_root --mount sh -eu -c '
  mount --rbind /dev "$1/dev"
  mount --rbind /proc "$1/proc"
  if [ -d "${BAYESSYNC_DATA:-}" ]; then mount --bind -o ro "$BAYESSYNC_DATA" "$1/shared/data"; fi
  exec env -i --default-signal=INT PATH=/usr/sbin:/usr/bin HOME=/root LANG=C.UTF-8 TZ=UTC \
    chroot "$1" sh -eu -c "cd /checkout; R --version | head -n 1; $2"
' current-r "$root" "$2"
