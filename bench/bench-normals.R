# The simulator's normal draws against rnorm(), on one thread, in blocks of 10,000.

size <- 1e4
n_blocks <- 2000
times <- seconds(
  simulator = treebsde:::core_normal_blocks(size, n_blocks),
  returned = for (block in seq_len(n_blocks)) treebsde:::core_normals(size, 1, block),
  rnorm = for (block in seq_len(n_blocks)) rnorm(size)
)
nanoseconds <- signif(1e9 * times / (size * n_blocks), 3)
report(
  "Speed-up of the simulator's normal draws over rnorm()", times[["rnorm"]] / times[["simulator"]],
  at_least = 15,
  note = paste(nanoseconds[["simulator"]], "against", nanoseconds[["rnorm"]], "ns a draw")
)
report(
  "The same, if each block is a new R vector as in rnorm()", times[["rnorm"]] / times[["returned"]],
  note = paste(nanoseconds[["returned"]], "ns a draw")
)
