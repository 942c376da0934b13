step_tree <- function(...) {
  x <- cbind(a = 1:20, b = rep(0:1, 10))
  regression_tree(x, 10 * (x[, "a"] > 10) + x[, "b"] * (x[, "a"] > 10), ...)
}

test_that("predict() takes rows in any ordinary form", {
  tree <- step_tree()
  expect_equal(predict(tree, cbind(c(3, 15, 15), c(1, 0, 1))), c(0, 10, 11))
  expect_equal(predict(tree, data.frame(id = "u", b = 1, a = 15)), 11)
  expect_equal(predict(tree, c(b = 1, a = 15)), 11)
  expect_equal(predict(tree, c(15, 1), alpha = Inf), 5.25)
  expect_identical(predict(tree), tree$fitted)
  expect_error(predict(tree, 1:3), "2 columns", class = "treebsde_error_argument")
  expect_error(predict(tree, c(1, NA)), "finite", class = "treebsde_error_argument")
})

test_that("print() lists the nodes depth first", {
  expect_equal(capture.output(print(step_tree())), c(
    "<regression_tree> 3 leaves on 20 rows and 2 predictors; min_leaf = 5, alpha = 0",
    "root          n = 20  mean =  5.25",
    "  a < 10.5    n = 10  mean =  0.00 *",
    "  a >= 10.5   n = 10  mean = 10.50",
    "    b < 0.5   n =  5  mean = 10.00 *",
    "    b >= 0.5  n =  5  mean = 11.00 *"
  ))
  expect_output(print(step_tree(), max_depth = 1), "10.50 ...", fixed = TRUE)
})

test_that("plot() draws trees of any size", {
  withr::local_pdf(NULL)
  for (tree in list(step_tree(), step_tree(max_depth = 0), step_tree(prune = "cv", seed = 1))) {
    expect_identical(expect_silent(plot(tree, main = "Tree")), tree)
    expect_silent(plot(tree, type = "error"))
  }
})

test_that("a damaged tree is an error", {
  damages <- list(
    function(nodes) NULL,
    function(nodes) nodes[-5, ],
    function(nodes) transform(nodes, feature = feature + 7L),
    function(nodes) transform(nodes, feature = rev(feature)),
    function(nodes) transform(nodes, threshold = NA_real_),
    function(nodes) transform(nodes, mean = "a")
  )
  for (damage in damages) {
    tree <- step_tree()
    tree$nodes <- damage(tree$nodes)
    expect_error(predict(tree, c(1, 1)), class = "treebsde_error_damaged")
  }
})
