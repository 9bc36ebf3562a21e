#!/bin/sh
# Checks that programs compiled against this ABI version keep working: all that abi.txt
# records of the header must still hold. With --record, it then adds what is new.
set -eu
header=include/bayessync.h
record=tools/abi.txt

# A line per function, struct and enumerator. The count of fields is free to grow.
declarations() {
  sed -n 's/^#define BSYNC_ABI_VERSION /ABI version /p' $header
  grep -v '^#include' $header | ${CC:-cc} -E -P -U__GNUC__ -x c - | tr '\n' ' ' | tr -s ' ' | awk '
    BEGIN { RS = ";" }
    { text = text $0 }
    text ~ /[{]/ && text !~ /[}]/ { text = text ";"; next }
    { sub(/^ /, "", text) }
    text ~ /^typedef enum/ {
      n = split(text, parts, / ?[{},] /)
      for (k = 2; k < n; k++) if (parts[k] != "BSYNC_FIELD_COUNT") print parts[n], k - 2, parts[k]
    }
    text != "" && text !~ /^typedef enum/ { print text }
    { text = "" }'
}

current=$(declarations)
if [ "$(head -n 1 $record)" = "$(echo "$current" | head -n 1)" ] &&
  grep -vxF "$current" $record >&2; then
  echo "These have changed, and compiled programs would misread them. Raise BSYNC_ABI_VERSION." >&2
  exit 1
fi
if [ "${1:-}" = --record ]; then echo "$current" > $record; fi
if ! echo "$current" | cmp -s - $record; then
  echo "The header has grown. Run: sh tools/check-abi.sh --record" >&2
  exit 1
fi
echo "The header keeps $(head -n 1 $record)."
