test_that("the published figures give the published rates", {
  published <- read_paper_data("paper-published.csv")
  expect_equal(tabulate(published$table), c(56, 20, 12, 15, 19, 19, 14, 13))
  rated <- published[!is.na(published$published_rate), ]
  for (rows in split(rated, paste(rated$table, rated$theta, rated$quantity))) {
    rate <- convergence_rate(rows$n_steps, rows$published_error)
    expect_equal(rate, rows$published_rate[1], tolerance = 0.015)
  }
})

test_that("stored runs come back from their seeds", {
  stored <- read_paper_data("paper-runs.csv")
  cells <- paper_table(1:7, "stored")
  cells <- cells[order(cell_cost(cells)), ]
  cells <- cells[cell_cost(cells) < 0.1 & !cells$iterations %in% 1:2, ]
  cells <- cells[!duplicated(cells[c("problem", "method")]), ]
  expect_setequal(cells$method, c("theta", "picard", "adi"))
  for (i in seq_len(nrow(cells))) {
    # A last-digit difference between processors can move a split, and with it a tree's result.
    is_tree <- cells$method[i] == "theta"
    expected <- stored[stored$cell == cells$cell[i], ]
    rerun <- run_cell(cells[i, ], expected$seed[1], n_threads = 2)
    allowed <- if (is_tree) 0.05 * cells$sd[i] else 1e-4 * abs(expected$y0[1]) + 1e-8
    expect_lt(abs(rerun$y0 - expected$y0[1]), allowed, label = cells$cell[i])
  }
})

test_that("nine in ten of the tree method's stored cells are as good as the paper's", {
  cells <- paper_table(1:7, "stored")
  cells <- cells[cells$method == "theta" & !is.na(cells$published_error), ]
  expect_equal(nrow(cells), 129)
  expect_gte(mean(cells$worse %in% FALSE), 0.9)
})

test_that("errors and margins follow their definitions", {
  rows <- table_rows(7)[1:2, ]
  rows[c("cell", "series")] <- list(cell_key(rows), describe_cells(rows))
  runs <- data.frame(cell = rows$cell[1], seed = 1:2, y0 = 7.156 * c(1.3, 0.72), seconds = 1)
  result <- compare_with_paper(rows, runs)
  expect_equal(result$runs, c(2, 0))
  expect_equal(result$error, c(0.29, NA))
  expect_equal(result$margin[1], 3 * sqrt(0.01^2 + (0.2089 / 7.156)^2 / 10))
  expect_equal(result$worse, c(TRUE, NA))
  expect_output(print(result), "0.2900 \\*.*not run")
  expect_output(print(compare_with_paper(rows, runs[1, ])), "SD +\\(paper\\)")
  expect_identical(class(result[c("runs", "error")]), "data.frame")
})

test_that("a rerun resumes from its cache", {
  cache <- withr::local_tempdir()
  first <- paper_table(3, cache = cache, n_threads = 2)
  expect_equal(first$runs[c(1, 6)], c(3, 0))
  path <- file.path(cache, paste0(first$cell[1], ".csv"))
  runs <- read.csv(path)
  # An interruption after the first run, whose value is marked to show that it is not redone.
  write.csv(replace(runs[1, ], "y0", runs$y0[1] + 3), path, row.names = FALSE)
  second <- paper_table(3, cache = cache, n_threads = 2)
  expect_equal(second$estimate, first$estimate + c(1, rep(0, 11)))
  writeLines(c(readLines(path), "black_sch"), path)
  expect_error(paper_table(3, cache = cache), "damaged", class = "treebsde_error_damaged")
})

test_that("a full cell has ten runs, or two if one takes over a minute", {
  rows <- table_rows(4)[c(1, 6), ]
  expect_equal(paper_results(rows, "full", NULL, 2)$runs, c(10, 1))
  expect_equal(runs_wanted(rows[1, ], 61), 2)
})

test_that("every figure and study can be drawn", {
  withr::local_pdf(NULL)
  expect_setequal(paper_figure(1:5, "stored")$source, paste("Figure", 1:5))
  expect_equal(unique(paper_figure(2, n_threads = 2)$n_paths), 1e4)
  expect_s3_class(plot(paper_study("time", "stored")), "fbsde_paper")
  pruning <- plot(paper_study("pruning", "stored"))
  at_32 <- pruning[pruning$n_steps == 32, ]
  expect_equal(at_32$trees[order(at_32$error)], c("deep", "large_leaves", "pruned"))
})

test_that("bad arguments are named", {
  expect_error(paper_table(9), "number", class = "treebsde_error")
  expect_error(paper_table(), "number", class = "treebsde_error")
  expect_error(paper_figure(1, "huge"), "size", class = "treebsde_error")
  expect_error(paper_table(1, cache = TRUE), "cache", class = "treebsde_error")
  file <- withr::local_tempfile(lines = "")
  expect_error(paper_table(1, cache = file), "cache", class = "treebsde_error")
})
