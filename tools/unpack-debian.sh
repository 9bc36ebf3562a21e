#!/bin/sh
# Usage: unpack-debian.sh FOLDER SUITE PACKAGE...
# Unpacks packages of another Debian release into FOLDER/root, ready for chroot. They come
# from the Debian mirror that apt already uses. Nothing outside FOLDER changes.
set -eu
mkdir -p "$1"
folder=$(cd "$1" && pwd)
suite=$2
shift 2
root=$folder/root
if [ -f "$folder/unpacked" ] && [ "$(cat "$folder/unpacked")" = "$suite $*" ]; then exit 0; fi

debian_mirror() {
  apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Created-By: Packages' | head -n 1
}
[ -n "$(debian_mirror)" ] || apt-get update -qq
mirror=$(debian_mirror)
if [ -z "$mirror" ]; then
  echo "This needs a system whose apt has a Debian mirror." >&2
  exit 1
fi

rm -rf "$root" "$folder/unpacked"
mkdir -p "$root" "$folder/lists/partial" "$folder/cache/archives/partial" "$folder/none"
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main" \
  > "$folder/sources.list"
: > "$folder/status" # as if nothing were installed, so that every dependency is fetched
own_apt() {
  apt-get -qq -y --no-install-recommends -o APT::Sandbox::User="$(id -un)" \
    -o APT::Architectures="$(dpkg --print-architecture)" -o APT::Update::Error-Mode=any \
    -o Dir::Etc::SourceList="$folder/sources.list" -o Dir::Etc::SourceParts="$folder/none" \
    -o Dir::State::Lists="$folder/lists" -o Dir::State::status="$folder/status" \
    -o Dir::Cache="$folder/cache" -o Debug::NoLocking=true "$@"
}
own_apt update
own_apt install --download-only '?essential' mawk "$@"
printf '%s\n' "$folder"/cache/archives/*.deb | xargs -P 2 -I {} dpkg-deb --extract {} "$root"
rm -rf "$folder/cache" "$folder/lists"

# What the packages' installation scripts would have done.
cd "$root"
for library in usr/lib/*/blas/libblas.* usr/lib/*/lapack/liblapack.*; do
  ln -sf "/$library" "$(dirname "$library")/.."
done
ln -sf gcc usr/bin/cc
ln -sf mawk usr/bin/awk
ln -sf which.debianutils usr/bin/which
cp usr/share/base-passwd/passwd.master etc/passwd
cp usr/share/base-passwd/group.master etc/group
cp usr/lib/R/etc/Renviron.ucf etc/R/Renviron
echo '127.0.0.1 localhost' > etc/hosts
ldconfig -r "$root"
echo "$suite $*" > "$folder/unpacked"
