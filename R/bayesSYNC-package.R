#' Bayesian functional factor models for longitudinal molecular data
#'
#' Finds what changes over time in a study with repeated visits, the few processes that drive it,
#' and how subjects differ along them. `vignette("omics")` goes from a transcriptome to its
#' findings, and `vignette("bayesSYNC")` analyses a small clinical panel. `vignette("patients")`
#' applies a fit to survival, to a second cohort and to single samples. `vignette("designs")` has
#' the lines to type for each kind of study.
#'
#' @section Functions by task:
#' | Task | Functions |
#' |---|---|
#' | Read a study | [sync_data()], [sync_views()], [add_annotations()], [read_gmt()] |
#' | Fit it | [bayesSYNC()], [summary()][summary.bayesSYNC], [plot()][plot.bayesSYNC] |
#' | Check the samples | [outliers()], [find_mixups()] |
#' | Ask what changes | [test_variables()], [factor_effects()], [effect_contrasts()] |
#' | Sum it up | [find_waves()], [sync_findings()] |
#' | Relate it to labels | [variable_effects()], [test_association()] |
#' | See the factors | [kept_factors()], [variance_explained()], [flip_factor()] |
#' | Name them | [factor_loadings()], [rank_loadings()], [test_enrichment()] |
#' | Place the subjects | [factor_scores()], [factor_values()], [eigenfunctions()] |
#' | Judge the fit | [diagnose_factors()], [factor_stability()], [cross_validate()] |
#' | Predict | [predict()][predict.bayesSYNC], [impute()] |
#' | Tell the time | [estimate_time()], [align_subjects()] |
#' | Pass it on | [sync_report()], [tidy()], [glance()] |
#' | Try it out | [simulate_cohort()] |
#'
#' [bayesSYNC-glossary] explains the terms, and [bayesSYNC-compatibility] serves scripts written for
#' the authors' package.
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
