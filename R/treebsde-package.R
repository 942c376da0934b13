#' @section Where to start:
#' State an equation with [fbsde_problem()], and solve it with [fbsde_solve()].
#' `vignette("treebsde")` goes through both.
#'
#' | To | See |
#' |---|---|
#' | Choose how the state moves | [sde_gbm()], [sde_heston()], [sde_custom()], [sde_jumps()] |
#' | Add coupons, barriers or exercise | [events], [boundary_absorbing()], `vignette("contracts")` |
#' | Solve a control problem | [sde_coupled()], `vignette("control")` |
#' | Read a solution | [summary()][summary.fbsde_solution], [predict()][predict.fbsde_solution] |
#' | Measure risk | [fbsde_greeks()], [fbsde_exposure()], [fbsde_hedge()] |
#' | Know what can be asked | [combinations], [limits], [translation] |
#' | Rerun the paper | [method_theta()], [paper_table()] |
#'
#' @section Options:
#' | Option | Sets | See |
#' |---|---|---|
#' | `treebsde.threads` | the number of threads | [fbsde_solve()] |
#' | `treebsde.max_memory` | the bytes that a solve may ask for | [limits] |
#' | `treebsde.translate` | whether R functions may run in compiled code | [translation] |
#'
#' @section Errors and warnings:
#' Every error has the class `treebsde_error`, and every warning `treebsde_warning`. Each also has a
#' class for its cause, such as `treebsde_error_time_limit`.
#' @useDynLib treebsde, .registration = TRUE
#' @importFrom Rcpp sourceCpp
#' @importFrom rlang %||%
#' @keywords internal
"_PACKAGE"
