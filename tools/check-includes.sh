#!/bin/sh
# Checks that each folder of the core includes only from itself and those before
# it, and that no files, there or in the glue, form a circle.
# A source file and its header count as one.
set -eu
cd "$(dirname "$0")/../src/core"
stages="base design state input variables factors fit search output infer api"

includes=$(grep -r '^#include "' . | grep -v '"bayessync.h"' |
  sed 's|^\./\(.*\)\.[ch]:#include "\(.*\)\.h".*|\1 \2|')

echo "$includes" | awk -v stages="$stages" '
  BEGIN { for (k = split(stages, names); k > 0; k--) rank[names[k]] = k }
  {
    split($1, from, "/")
    split($2, to, "/")
    if (!(from[1] in rank) || !(to[1] in rank) || rank[to[1]] > rank[from[1]]) {
      print $1 " must not include " $2 ".h"
      failed = 1
    }
  }
  END { exit failed }'

glue=$(cd .. && grep '^#include "' ./*.[ch] | sed 's|^\./\(.*\)\.[ch]:#include "\(.*\)\.h".*|\1 \2|')
circles=$(echo "$includes" "$glue" | tsort 2>&1 > /dev/null) || true
if [ -n "$circles" ]; then
  echo "$circles"
  exit 1
fi
echo "Includes run one way: $stages"
