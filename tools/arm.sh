#!/bin/sh
# Cross-compiles the core's kernels for aarch64 with R's usual flags, and runs tools/arm-kernels.cpp
# on them under qemu-user.
set -eu

folder=build/arm
rm -rf $folder && mkdir -p $folder
eigen=$(Rscript -e 'cat(system.file("include", package = "RcppEigen"))')
export compile="aarch64-linux-gnu-g++ -std=gnu++17 -O2 -DNDEBUG -DEIGEN_DONT_VECTORIZE -Wall -Wextra
  -Werror -Wno-psabi -Isrc"

ls tools/arm-kernels.cpp src/base/*.cpp src/random/stream.cpp src/tree/*.cpp |
  xargs -P "${JOBS:-2}" -I {} \
    sh -c '$compile -isystem "$1" -c "$2" -o "$3/$(basename "$2" .cpp).o"' sh "$eigen" {} $folder
aarch64-linux-gnu-g++ -static -pthread $folder/*.o -o $folder/kernels

# An emulator's times mean nothing, so the code is searched for NEON instructions instead.
aarch64-linux-gnu-objdump -dC --no-show-raw-insn $folder/arm-kernels.o $folder/stream.o \
  $folder/model_tree.o $folder/model_least_squares.o | awk '
  function report() {
    if (name == "") return
    if (!is_vector) { print "Not vectorised: " name; failed = 1 }
    count++
  }
  />:$/ { report(); name = /run_portable|add_gram\(.*\)>:$/ ? $0 : ""; is_vector = 0 }
  /\tf[a-z]+\tv[0-9]+\.(2d|4s)/ { is_vector = 1 }
  END {
    report()
    if (failed || count == 0) exit 1
    print count " kernels use NEON."
  }'

qemu-aarch64 $folder/kernels
