#' Which variables change over time, or differ between groups
#'
#' Asks of every variable what [factor_effects()] asks of every factor, whether or not the
#' variable is in one. The answer is the whole effect, the factors' part included.
#'
#' Each variable is fitted by generalised least squares, under the covariance within a subject
#' that the fit has learnt for it: its own level and drift, and those of its factors. The errors
#' come from how subjects differ, by a bias-reduced sandwich. They are then moderated across the
#' variables of a view, as limma's are, and lean on the learnt covariance as far as it proves right
#' in that view. With under about five subjects in a group, a variable that varies far more in
#' that group alone can pass for one that differs on average.
#'
#' Variables that respond tend to share a few shapes over time. So if a first pass, which favours
#' no shape, finds some at an FDR of 5%, the final test gives their shapes up to five times the
#' weight of the rest.
#'
#' Variables that move together pass or fail together. So although the FDR holds on average, a long
#' list can rest on one chance pattern. Trust it more if [factor_effects()] finds the same.
#'
#' Missing cells and outliers are left out, and the covariates of `adjust` are fitted beside the
#' formula's terms. A count becomes its expected log rate, and a censored value its expected value
#' beyond the limit, knowing neither time nor labels. Both are rescaled for the information that
#' they lose, so the estimates for very low counts are rough, but the tests hold.
#'
#' @inheritParams factor_effects
#' @param adjust A method of [stats::p.adjust()], applied within each term.
#' @return An object of class `sync_variable_tests`, with [print()], [tidy()] and
#'   [plot()][plot.sync_variable_tests] methods. Its `tests` has a row per variable and term,
#'   smallest p-value first: `variable`, `term`, `p_value` and `p_adjusted`, and `view` if there
#'   are views. A variable with too few values for a term has `NA`. [variable_effects()] gives
#'   the curves, [effect_contrasts()] the changes at chosen times, and [test_enrichment()] the
#'   sets. The printout names the largest changes among the discoveries.
#' @references Smyth GK (2004). Linear models and empirical Bayes methods for assessing
#'   differential expression in microarray experiments. Statistical Applications in Genetics and
#'   Molecular Biology 3, article 3.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data, Q = "auto")
#' tests <- test_variables(fit, ~ group * time)
#' tests
#' head(effect_contrasts(tests, time = 0.8, baseline = 0.2))
#' @export
test_variables <- function(fit, formula, df = 5, level = 0.95, adjust = "BH") {
  check_fit(fit)
  check_count(df, "df", most = 12)
  check_level(level)
  adjust <- one_of(adjust, stats::p.adjust.methods, "adjust")
  visits <- with_confounding(labelled_visits(fit, formula, "formula"), fit)
  covariates <- fit$posterior$cells$covariates[visits$rows, , drop = FALSE]
  # Too many to fit for each variable: the fit's shrunken effects are taken off instead.
  visits$shrunken <- is.null(visits[["nuisance"]]) && NCOL(covariates) > length(visits$rows) / 4
  if (!visits$shrunken && length(covariates) > 0) visits$nuisance <- covariates
  # Moderation lets a few subjects carry more functions than they could for a factor.
  model <- effects_model(visits, df, scheduled_columns(visits$time), subjects_each = 0.5)
  columns <- fitted_variables(fit)
  result <- structure(class = "sync_variable_tests", c(
    effects_outline(model, fit, formula, level, adjust),
    list(variables = variable_labels(fit$data, columns), fit = fit, model = model[engine_parts])
  ))
  result$questions <- term_questions(model)
  report_untested(names(Filter(is.null, result$questions)), visits$hidden, TRUE)
  variables <- grouped_variables(result)
  ask <- function(questions) lapply(ask_variables(result, questions, variables), moderated, result)
  answers <- ask(result$questions)
  result$sizes <- lapply(answers, `[[`, "square")
  p_values <- lapply(answers, `[[`, "p_value")
  focused <- Map(with_common_shapes, result$questions, p_values, list(variables$values))
  focused <- Filter(length, focused)
  if (length(focused) > 0) p_values[names(focused)] <- lapply(ask(focused), `[[`, "p_value")
  tables <- Map(p_values, names(p_values), f = function(p_value, term) {
    data.frame(result$variables, term, p_value, p_adjusted = stats::p.adjust(p_value, adjust))
  })
  tests <- do.call(rbind, unname(tables))
  result$tests <- data.frame(tests[order(tests$p_value), ], row.names = NULL)
  result
}

# The variables that a term finds, largest effect first. Views have their own units, so sizes are
# ranked within each.
largest_discoveries <- function(tests, term) {
  table <- tests$tests[which(tests$tests$term == term & tests$tests$p_adjusted < 0.05), ]
  size <- tests$sizes[[term]][match(full_names(table), full_names(tests$variables))]
  full_names(table)[order(stats::ave(-size, table[["view"]] %||% (0 * size), FUN = rank))]
}

engine_parts <- c("design", "rows", "subject", "time", "shrunken")

# A column per time of a schedule. Without them, a sharp response would pass for noise.
scheduled_columns <- function(time) {
  times <- distinct_times(time)
  if (length(times) <= min(most_scheduled, length(time) / 4)) {
    1 * (abs(outer(time, times, `-`)) < 1e-8)
  }
}

# For each test, its `own` columns and the `others` that it adjusts for; NULL if the design cannot
# tell them apart.
term_questions <- function(model) {
  design <- model$design$matrix
  lapply(split(model$tested, in_order(model$tested$label)), function(test) {
    own <- design[, tested_columns(model, model$design, test), drop = FALSE]
    others <- design[, adjusting_columns(model, test), drop = FALSE]
    if (qr(cbind(others, own))$rank > qr(others)$rank) list(own = own, others = others)
  })
}

# The question with the `shapes` that its discoveries have, and the `emphasis` that each earns;
# NULL if there is nothing to learn. Only discoveries count, or chance would choose the shapes.
with_common_shapes <- function(question, p_value, values) {
  found <- which(stats::p.adjust(p_value, "BH") < 0.05)
  axes <- beyond_basis(question$own, question$others)
  if (length(found) < 4 || ncol(axes) < 2) {
    return(NULL)
  }
  # The weaker half may be false, and would vouch for themselves.
  found <- found[order(p_value[found])][unique(round(seq(1, length(found) / 2, length.out = 500)))]
  values <- values[, found, drop = FALSE]
  effects <- crossprod(
    axes, zero_unknown(values - by_column(colMeans(values, na.rm = TRUE), values))
  )
  shapes <- svd(unit_columns(effects), nv = 0)
  c(question, list(shapes = axes %*% shapes$u, emphasis = 4 * shapes$d^2 / (length(found) + 5)))
}

# Matrices of variables by contrasts. `columns` are positions among the variables tested.
variable_contrasts <- function(tests, contrasts, columns = seq_len(nrow(tests$variables)),
                               moderate = TRUE) {
  questions <- lapply(seq_len(nrow(contrasts)), function(k) list(contrast = contrasts[k, ]))
  answers <- ask_variables(tests, questions, grouped_variables(tests, columns))
  errors <- lapply(answers, function(answer) if (moderate) moderated(answer, tests) else answer)
  list(
    estimate = do.call(cbind, lapply(answers, `[[`, "estimate")),
    se = sqrt(do.call(cbind, lapply(errors, `[[`, "variance"))),
    df = do.call(cbind, lapply(errors, `[[`, "df"))
  )
}

# variable_effects() for tests of variables.
whole_effects <- function(tests, variables, time) {
  names <- full_names(tests$variables)
  columns <- positions_of(variables %||% names, names, "variables")
  check_curves(30 * length(time) * length(tests$bases) * as.double(length(columns)), length(time))
  time <- time_grid(tests$data, 5, time, "time")
  contrasts <- do.call(rbind, lapply(seq_along(tests$bases), function(k) {
    curve_contrasts(
      tests$owns, tests$bases, seq_along(tests$bases) == k, curve_time(tests$data, time)
    )
  }))
  results <- lapply(variable_contrasts(tests, contrasts, columns, moderate = FALSE), t)
  data.frame(
    tests$variables[rep(columns, each = nrow(contrasts)), , drop = FALSE],
    term = rep(names(tests$bases), each = length(time)),
    time = time_as_given(rep_len(time, length(results$df)), tests$data$time_unit),
    with_band(results$estimate, results$se^2, c(results$df), tests$level), row.names = NULL
  )
}

#' @rdname test_variables
#' @param x The result of `test_variables()`.
#' @param what The table: `"tests"`, or that of [variable_effects()].
#' @param ... For `what = "variables"`, the arguments of [variable_effects()].
#' @export
tidy.sync_variable_tests <- function(x, what = c("tests", "variables"), ...) {
  tidy.sync_effects(x, one_of(what, c("tests", "variables"), "what"), ...)
}

#' @export
print.sync_variable_tests <- function(x, ...) {
  writeLines(paste0(
    "<sync_variable_tests> ", x$formula, ", in ", counted(x$n_subjects, "subject"), " and ",
    counted(nrow(x$variables), "variable")
  ))
  for (term in names(x$questions)) {
    found <- largest_discoveries(x, term)
    writeLines(strwrap(exdent = 2, paste0(
      term, ": ", big_number(length(found)), " with an adjusted p-value under 0.05",
      if (length(found) > 0) paste0(", most of all ", toString(utils::head(found, 8)))
    )))
  }
  invisible(x)
}

#' @export
#' @importFrom utils str
str.sync_variable_tests <- function(object, ...) str(unclass(object)[c("formula", "tests")], ...)
