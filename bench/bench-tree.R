# regression_tree() against rpart on 50,000 x 100, on one thread. rpart stops at a depth of 30.

set.seed(1)
x <- matrix(rnorm(5e6), 5e4)
y <- sin(2 * x[, 1]) + x[, 2] * x[, 3] + rnorm(5e4, sd = 0.5)
grow <- function() regression_tree(x, y, min_leaf = 20, max_depth = 30, n_threads = 1)

peer <- timed(rpart::rpart(y ~ x, control = rpart_control(min_leaf = 20)))
times <- c(seconds(ours = grow()), rpart = peer$seconds)
tree <- grow()
report(
  "Speed-up over rpart, 50,000 x 100", times[["rpart"]] / times[["ours"]],
  at_least = 3, note = paste0(show_times(times), "; ", tree$sequence$leaves[1], " leaves")
)
report(
  "Largest difference between their fitted values", max(abs(tree$fitted - predict(peer$value))),
  at_most = 1e-10
)
