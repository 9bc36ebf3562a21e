#' Which variables change over time, or differ between groups
#'
#' Asks of every variable what [factor_effects()] asks of every factor, whether or not the
#' variable is in one. The answer is the whole effect, the factors' part included.
#'
#' The formulas, curves and errors are those of [factor_effects()]. The errors are then moderated
#' across the variables of a view, as limma's are. A small group borrows little, since one odd
#' subject is odd in many variables. With under about five subjects in a group, a variable that
#' varies far more in that group alone can still pass for one that differs on average.
#'
#' Variables that respond tend to share a few shapes over time. So if a first pass finds some at an
#' FDR of 5%, the final test gives their shapes more weight. No estimate depends on that.
#'
#' Variables that move together pass or fail together. So although the FDR holds on average, a long
#' list can rest on one chance pattern. Trust it more if [factor_effects()] finds the same.
#'
#' Each variable has a mixed model of its own, on the cells that it has. Counts are Poisson about a
#' rate that varies, so depth may follow time or groups. Values beyond a detection limit are
#' censored, so limits may differ by batch. Outliers are left out, unless others in their group
#' share them. The covariates of `adjust` are fitted beside the formula's terms.
#'
#' A message names any group that takes no part in a term. A warning names any unused label of
#' groups, such as a plate or a cage, that could account for most of a term's discoveries.
#'
#' @section A number per visit:
#' A label such as diversity or bacterial load can be tested in place of the variables. Put it on
#' the left of the formula, as in `log(load) + shannon ~ diet * time`. The result works with the
#' same contrasts and plots. The fit's `adjust` does not apply to it.
#'
#' @inheritParams factor_effects
#' @param n_cpus The most threads to use, as in [bayesSYNC()].
#' @return An object of class `sync_variable_tests`, with [print()], [tidy()], [as.data.frame()] and
#'   [plot()][plot.sync_variable_tests] methods. Its `tests` has a row per variable and term,
#'   smallest p-value first: `view` if there are views, `variable`, any `label`, `term`,
#'   `p_value` and
#'   `p_adjusted`, and the `contrast`, `peak_time` and `estimate` of the term's largest effect,
#'   with `expected` and `disagree` as in [factor_effects()]. A variable with too few values for a
#'   term has `NA`. [variable_effects()] gives the curves, [effect_contrasts()] the changes at
#'   chosen times, and [test_enrichment()] the sets.
#'   The printout names the largest changes among the discoveries.
#' @references Smyth GK (2004). Linear models and empirical Bayes methods for assessing
#'   differential expression in microarray experiments. Statistical Applications in Genetics and
#'   Molecular Biology 3, article 3.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data)
#' tests <- test_variables(fit, ~ group * time)
#' tests
#' head(effect_contrasts(tests, time = 0.8, baseline = 0.2))
#' @export
test_variables <- function(fit, formula, df = NULL, level = 0.95, adjust = "BH", n_cpus = NULL) {
  fit <- check_fit(fit)
  adjust <- check_test_settings(df, level, adjust)
  n_threads <- thread_count(n_cpus, ncol(fit$data))
  if (rlang::is_formula(formula, lhs = TRUE)) {
    fit <- fit_of_labels(fit$data, formula)
    formula <- formula[-2]
  }
  fit$data <- with_tested_depths(fit$data)
  model <- new_model(formula_visits(fit, formula), df)
  tests <- new_result("sync_variable_tests", model, formula, df, level, adjust)
  tests$units <- tests$variables <- variable_labels(fit$data, fitted_variables(fit))
  tests <- with_tests(with_variables(tests, fit, n_threads), n_threads)
  warn_on_unused_labels(tests, fit)
  tests
}

# A fit whose variables are the labels on the left of a formula.
fit_of_labels <- function(data, formula) {
  responses <- summands(formula[[2]])
  names <- vapply(responses, deparse1, "")
  labels <- formula_frame(formula[-3], data, "formula")
  values <- lapply(responses, eval, labels, environment(formula))
  Map(not_survival, values, names)
  numbers <- vapply(values, function(x) is.numeric(x) && length(x) == nrow(data), NA)
  if (!all(numbers)) {
    fail(
      "annotation", "The left of `formula` must give a number per visit, unlike ",
      listed(names[!numbers]), "."
    )
  }
  data <- without_measurements(data)
  data$values <- matrix(as.double(unlist(values)), nrow(data), dimnames = list(NULL, names))
  check_finite(data$values, subject_names(data)[data$subject])
  bayesSYNC(data[, ], Q = 1, model = "robust", verbose = FALSE)
}

# Adds all that the tests need of the fit: the `regression`, the `responses`, their `mean_levels`,
# the two parts of those that are `patchy`, and for plots the `groups` and the effects of `adjust`.
with_variables <- function(tests, fit, n_threads = 1) {
  model <- tests$model
  columns <- fitted_variables(fit)
  tests$responses <- variable_responses(fit, columns, model)
  tests$regression <- regress_variables(fit, columns, model, tests$responses, n_threads)
  if (is.null(tests$regression$site_variance)) tests$responses$values <- NULL # the same
  tests$mean_levels <- variable_levels(fit)[columns]
  tests$patchy <- patchy_parts(fit$data, which(fit$data$used)[model$rows], columns)
  tests$groups <- lapply(stats::setNames(nm = tests$labels), function(label) {
    visit_groups(fit$data, label)[model$rows]
  })
  covariates <- unname(adjusted_covariates(fit)[model$rows, , drop = FALSE])
  if (ncol(covariates) > 0 && !model$shrunken) {
    coef <- unname(covariate_effects(fit, columns, diag(ncol(covariates))))
    coef <- coef * by_column(tests$responses$link$exact, coef)
    tests$batches <- list(covariates = covariates, coef = coef)
  }
  tests
}

# The working values of the variables at positions k.
tested_values <- function(tests, k) {
  (tests$responses[["values"]] %||% tests$regression$values)[, k, drop = FALSE]
}

# A term's, in the order of the variables.
adjusted_p_values <- function(tests, term, column = "p_adjusted") {
  table <- tests$tests[tests$tests$term == term, ]
  table[[column]][match(full_names(tests$variables), full_names(table))]
}

# The rows of the table that a term finds, smallest p-value first.
discovered_rows <- function(tests, term) {
  tests$tests[which(tests$tests$term == term & tests$tests$p_adjusted < 0.05), ]
}

# The variables that a term finds, largest effect first. Views have their own units, so sizes are
# ranked within each.
largest_discoveries <- function(tests, term) {
  table <- discovered_rows(tests, term)
  size <- tests$sizes[[term]] / variable_spreads(tests$regression)$unit
  size <- size[match(full_names(table), full_names(tests$variables))]
  shown_names(table, tests$variables)[order(
    stats::ave(-size, table[["view"]] %||% (0 * size), FUN = rank)
  )]
}

check_variable_tests <- function(tests) {
  if (!inherits(tests, "sync_variable_tests")) {
    fail("argument", "`tests` must come from test_variables().")
  }
  check_effects(tests)
}
