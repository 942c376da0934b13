#!/bin/sh
# Builds the tarball and runs R CMD check --as-cran on it. Any error, warning or note fails, except
# the note on installed size, which comes from debugging symbols.
set -eu

export MAKEFLAGS="-j${JOBS:-2}"
# These two checks need the network.
export _R_CHECK_CRAN_INCOMING_=false _R_CHECK_SYSTEM_CLOCK_=false

package=$(pwd)
rm -rf build/check && mkdir -p build/check && cd build/check
R CMD build "$package"
R CMD check --as-cran --no-manual treebsde_*.tar.gz

if grep -E '(ERROR|WARNING|NOTE)$' treebsde.Rcheck/00check.log |
  grep -v -e '^Status' -e 'installed package size'; then
  exit 1
fi
