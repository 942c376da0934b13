#!/bin/sh
# Runs tools/workload.R under AddressSanitizer with UndefinedBehaviorSanitizer, ThreadSanitizer and
# gctorture(), or under those named as arguments. Needs Linux and GCC.
set -eu

export MAKEFLAGS="-j${JOBS:-2}" OPENBLAS_NUM_THREADS=1
# R leaves its memory to the system at exit, which would be reported as leaks.
export ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1 TSAN_OPTIONS=halt_on_error=1
compiler=$(R CMD config CXX17)

# Arguments: the value of -fsanitize, and the name of its runtime library.
run_instrumented() {
  folder=$(pwd)/build/$2
  rm -rf "$folder" && mkdir -p "$folder/library" "$folder/treebsde"
  cp -R DESCRIPTION NAMESPACE R inst src "$folder/treebsde"
  find "$folder/treebsde" \( -name '*.o' -o -name '*.so' \) -delete
  cat >"$folder/Makevars" <<END
CXX17 = $compiler -fsanitize=$1 -fno-sanitize-recover=all
CXX17FLAGS = -O1 -g1 -fno-omit-frame-pointer -D_GLIBCXX_ASSERTIONS -Wno-ignored-attributes
END
  R_MAKEVARS_USER="$folder/Makevars" \
    R CMD INSTALL --no-test-load --library="$folder/library" "$folder/treebsde" >"$folder/log"

  # R is not instrumented, so the runtime is preloaded, into R itself and not its start-up script.
  # The runtimes of some compilers cannot start with address randomisation on.
  preload="$($compiler -print-file-name="lib$2.so") $($compiler -print-file-name=libstdc++.so)"
  fixed_addresses="setarch $(uname -m) -R"
  $fixed_addresses true 2>/dev/null || fixed_addresses=""
  R_LIBS="$folder/library:${R_LIBS:-}" $fixed_addresses R CMD env LD_PRELOAD="$preload" \
    "$(R RHOME)/bin/exec/R" --no-echo --no-restore --file=tools/workload.R
}

for name in ${*:-address thread gctorture}; do
  echo "== $name"
  case $name in
    address) run_instrumented address,undefined,float-cast-overflow asan ;;
    thread) run_instrumented thread tsan ;;
    gctorture) Rscript tools/workload.R gctorture ;;
    *) echo "There is no check $name." && exit 2 ;;
  esac
done
echo "No fault found."
