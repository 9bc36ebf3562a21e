#' Bayesian functional factor models for longitudinal molecular data
#'
#' Read a study with [sync_data()], fit it with [bayesSYNC()], and look at the
#' result with [summary()][summary.bayesSYNC], [plot()][plot.bayesSYNC] and
#' [factor_scores()]. `vignette("bayesSYNC")` walks through an analysis, and
#' `vignette("omics")` goes from several assays to [a report][sync_report].
#'
#' @section Limits:
#' Data may have up to ten million visits and ten million variables. `Q` is at
#' most 100, `K` at most 200, and `L` at most `K + 2`. A table, fit or result
#' that would need more memory than the option below allows is refused before it
#' is built.
#'
#' @section Options:
#' * `bayesSYNC.max_gb`: the memory allowed for one request, in GB; 8 by default.
#' * `bayesSYNC.kernel`: `"avx2"` turns off the AVX-512 code, and `"portable"` the AVX2
#'   code too. The default is `"fastest"`.
#'
#' @references Jaoua S, Temko D and Ruffieux H (2026). A scalable Bayesian
#'   functional factor model for high-dimensional longitudinal molecular data.
#'   arXiv:2603.20844. This package is an independent implementation.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data)
#' summary(fit)
#' @importFrom rlang %||%
#' @useDynLib bayesSYNC, .registration = TRUE, .fixes = "C_"
#' @name bayesSYNC-package
#' @keywords internal
NULL

# ggplot2 supplies this pronoun; importing it would load ggplot2 with every fit.
utils::globalVariables(".data")
