count_bars_at_work <- function() {
  bar <- progress_start("Working", 2)
  for (i in 1:3) progress_step(bar)
  cli::cli_progress_num()
}

test_that("the bar shows when R is interactive, may overrun, and closes with its function", {
  withr::local_options(rlang_interactive = TRUE, cli.progress_show_after = 0)
  messages <- capture_messages(expect_equal(count_bars_at_work(), 1))
  expect_match(messages, "Working", all = FALSE)
  expect_equal(cli::cli_progress_num(), 0)
})

test_that("there is silence otherwise", {
  withr::local_options(rlang_interactive = FALSE, cli.progress_show_after = 0)
  expect_silent(expect_equal(count_bars_at_work(), 0))
})
