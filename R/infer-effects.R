#' How each factor changes over time, and how groups differ along it
#'
#' Estimates each term's effect on each factor as a curve over time, adjusted for the
#' other terms, and tests whether that curve is zero throughout. An effect that rises and
#' reverses is found, though it leaves the average unchanged.
#'
#' **Time.** In a formula, `time`, or the name of the data's time column, is the study's time.
#'
#' | Formula | Tests |
#' |---|---|
#' | `~ time` | Whether the average subject changes |
#' | `~ arm * time + age` | That; whether arms change differently; and constant effects of both |
#' | `~ arm + age` | Whether each differs at any time: every effect is a curve |
#'
#' A factor's course includes the response that all subjects share: it is that of the data along
#' the factor's loadings, whether the fit put it in the factor or in the mean curves.
#' [effect_contrasts()] compares groups at chosen times, and [test_variables()] asks the same
#' of every variable.
#'
#' The labels play no part in the fit, so none has shaped a factor. What the variables say
#' of a factor at each visit is regressed on the terms times a natural spline, with the
#' subjects' scores integrated out. Errors come from a bias-reduced sandwich over subjects,
#' so groups may differ in size, spread and follow-up. If the subjects are too few for
#' that, the fitted covariance is trusted instead, and the `test` is `"GLS"`.
#'
#' A term's test joins by Simes' rule those of a constant, a bend, the shape in which
#' subjects differ most, and the full curve. It leaves out the interactions that contain the
#' term. Curves come from the whole formula, so with interactions they mean what the
#' coefficients of [lm()] do. A curve is `NA` at times when its group, or the reference group,
#' has no data or one subject's only.
#'
#' The order of a label's levels changes its curves, but not its test. Where the fit's
#' `adjust` overlaps with a term, as plates do that each hold one arm, only what the
#' adjustment cannot explain counts. If that is under half there is a warning, and a curve
#' that nothing identifies is `NA`.
#'
#' `variable_effects()` carries the curves through the loadings. It gives the part of a
#' variable's difference that the factors account for, and none that is its own. Given the
#' result of [test_variables()], it gives the whole effect.
#'
#' @inheritParams factor_loadings
#' @param formula Terms of annotations, of subjects or of visits, and time, such as
#'   `~ arm * time + age`. Visits with a missing label are left out, with a message.
#' @param df The most spline functions in a curve; 1 is a constant effect, 2 a line.
#' @param level The coverage of the pointwise bands.
#' @param adjust A method of [stats::p.adjust()], applied over all tests.
#' @param time The times of the curves; by default 51 even ones, or 5 for variables.
#' @return An object of class `sync_effects`, with [print()], [tidy()] and
#'   [plot()][plot.sync_effects] methods. `tests` has `factor`, `term`, `p_value`,
#'   `p_adjusted` and `test`. `curves` has `factor`, `term` (a column of
#'   [model.matrix()]), `time`, `estimate`, `lwr` and `upr`, in the factor's units. With
#'   time in the formula, a column's curve includes its interaction with time, and that of
#'   `"time"` is the average subject's course.
#'
#'   `variable_effects()` gives a data frame of `variable`, `term`, `time`, `estimate`,
#'   `lwr` and `upr` on the data's scale, or that of log rates.
#' @references Tipton E and Pustejovsky JE (2015). Small-sample adjustments for tests of
#'   moderators and model fit using robust variance estimation in meta-regression.
#'   Journal of Educational and Behavioral Statistics 40, 604-634.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data, model = "robust")
#' effects <- factor_effects(fit, ~ group * time)
#' effects
#' plot(effects)
#' head(variable_effects(effects))
#' @export
factor_effects <- function(fit, formula, factors = NULL, factor_threshold = 0.5, df = 5,
                           level = 0.95, adjust = "BH", time = NULL) {
  q <- chosen_factors(fit, factors, factor_threshold)
  check_count(df, "df", most = 12)
  check_level(level)
  adjust <- one_of(adjust, stats::p.adjust.methods, "adjust")
  visits <- labelled_visits(fit, formula, "formula")
  n_curves <- (length(q) + 1) * (ncol(term_columns(visits$frame)) + 1)
  check_curves(as.double(length(time)) * (length(fit$data$subjects) + 12 * n_curves), length(time))
  time <- time_grid(fit$data, 51, time, "time")
  visits <- with_confounding(visits, fit)
  report_lone_references(visits)
  flexible <- fit_splines(fit, fit$data$time[fit$data$used][visits$rows])
  model <- effects_model(visits, df, flexible)
  if (length(q) == 0) inform("no_factor", no_factor_text)
  responses <- factor_responses(fit, q, with_course = visits$timed)
  regressions <- lapply(responses, function(response) {
    response <- with_shapes_apart(response, model$bases, model$time, model$rows)
    regress_factor(response, model$design$matrix, model$rows)
  })
  tests <- do.call(rbind, c(
    list(data.frame(factor = "", term = "", p_value = 0, test = "")[0, ]),
    Map(
      test_terms, responses, names(q), list(effects_model(with_largest_first(visits), df, flexible))
    )
  ))
  failed <- is.na(tests$p_value)
  strict <- visits$timed && !all(tests$term[failed] %in% tests$term[!failed])
  report_untested(unique(tests$term[failed]), visits$hidden, strict)
  effects <- structure(class = "sync_effects", c(
    list(
      tests = rank_by_p_value(tests, adjust)[c("factor", "term", "p_value", "p_adjusted", "test")]
    ),
    effects_outline(model, fit, formula, level, adjust),
    list(regressions = regressions, loadings = effect_loadings(fit, q))
  ))
  effects$curves <- effect_curves(effects, time)
  effects
}

effect_loadings <- function(fit, q) {
  columns <- fitted_variables(fit)
  loadings <- loadings_of(fit$posterior, columns)
  scale <- unname(fit$sd_mean_across_subjects[columns] %||% 1)
  list(
    labels = variable_labels(fit$data, columns),
    mean = scale * loading_means(loadings)[, q, drop = FALSE],
    variance = scale^2 * loading_variances(loadings)[, q, drop = FALSE],
    selected = rowSums(loadings$inclusion[, q, drop = FALSE] >= 0.5) > 0
  )
}

# Enough of the labels to tell later whether they have changed.
label_codes <- function(labels) {
  lapply(labels, function(x) if (is_quantity(x)) as.double(x) else match(x, unique(x)))
}

check_curves <- function(n_doubles, n_times) {
  check_memory(n_doubles, paste("Curves at", counted(n_times, "time")))
}

# For each factor, curve_estimates() of covariate k.
estimates_by_factor <- function(effects, k, time) {
  lapply(
    effects$regressions, curve_estimates, effects$owns, effects$bases, k,
    curve_time(effects$data, time)
  )
}

effect_curves <- function(effects, time) {
  rows <- expand.grid(
    time = time, factor = names(effects$regressions), term = names(effects$bases),
    stringsAsFactors = FALSE
  )
  estimates <- unlist(
    lapply(seq_along(effects$bases), estimates_by_factor, effects = effects, time = time), FALSE
  )
  pooled <- function(part) as.double(unlist(lapply(estimates, part)))
  table <- data.frame(
    factor = as.character(rows[["factor"]]), term = as.character(rows[["term"]]),
    time = time_as_given(rows$time, effects$data$time_unit),
    with_band(
      pooled(function(e) e$estimate), pooled(function(e) rowSums(e$influence^2)),
      pooled(function(e) e$df), effects$level
    )
  )
  data.frame(table[order(match(table$factor, names(effects$regressions))), ], row.names = NULL)
}

check_effects <- function(effects) {
  if (!inherits(effects, c("sync_effects", "sync_variable_tests"))) {
    fail("argument", "`effects` must come from factor_effects() or test_variables().")
  }
}

#' @rdname factor_effects
#' @param effects,x The result of `factor_effects()`, or of [test_variables()].
#' @param variables Names of variables; by default those selected in any of the factors, or all
#'   that were tested.
#' @export
variable_effects <- function(effects, variables = NULL, time = NULL) {
  check_effects(effects)
  if (inherits(effects, "sync_variable_tests")) {
    return(whole_effects(effects, variables, time))
  }
  loadings <- effects$loadings
  names <- full_names(loadings$labels)
  rows <- positions_of(variables %||% names[loadings$selected], names, "variables")
  per_time <- 12 * length(effects$bases) * as.double(length(rows)) + effects$data$n_subjects
  check_curves(length(time) * per_time, length(time))
  time <- time_grid(effects$data, 5, time, "time")
  if (!all(loadings$selected[rows])) {
    inform(
      "no_factor", "In none of these factors, so given no effect whatever their own: ",
      listed(names[rows][!loadings$selected[rows]], 5), "."
    )
  }
  mean <- loadings$mean[rows, , drop = FALSE]
  tables <- lapply(seq_along(effects$bases), function(k) {
    estimates <- estimates_by_factor(effects, k, time)
    do.call(rbind, lapply(seq_along(time), function(t) {
      at <- function(part) vapply(estimates, function(e) e[[part]][t], 1)
      # Subjects' influences carry the dependence between the factors' estimates.
      per_subject <- numeric(effects$data$n_subjects)
      influence <- vapply(seq_along(estimates), FUN.VALUE = per_subject, function(f) {
        replace(
          numeric(effects$data$n_subjects), effects$regressions[[f]]$subjects,
          estimates[[f]]$influence[t, ]
        )
      })
      variance <- rowSums((mean %*% crossprod(influence)) * mean) +
        loadings$variance[rows, , drop = FALSE] %*% at("estimate")^2
      band <- with_band(mean %*% at("estimate"), variance, min(at("df"), Inf), effects$level)
      if ((effects[["term_of"]] %||% effects$tested_as)[[k]] %in% effects[["hidden"]]) {
        # The adjustment may have taken a whole factor, which no loading then shows.
        band[!loadings$selected[rows] | is.na(band$estimate), ] <- list(NA, -Inf, Inf)
      }
      data.frame(
        loadings$labels[rows, , drop = FALSE], term = rep(names(effects$bases)[k], length(rows)),
        time = time_as_given(rep(time[t], length(rows)), effects$data$time_unit), band
      )
    }))
  })
  table <- do.call(rbind, tables)
  data.frame(table[order(rep_len(seq_along(rows), nrow(table))), ], row.names = NULL)
}

#' @rdname factor_effects
#' @param what The table: `"tests"`, `"curves"`, or that of `variable_effects()`.
#' @param ... For `what = "variables"`, the arguments of `variable_effects()`.
#' @export
tidy.sync_effects <- function(x, what = c("tests", "curves", "variables"), ...) {
  what <- one_of(what, c("tests", "curves", "variables"), "what")
  if (what == "variables") {
    return(variable_effects(x, ...))
  }
  check_no_dots(...)
  x[[what]]
}

#' @export
print.sync_effects <- function(x, ...) {
  writeLines(paste0("<sync_effects> ", x$formula, ", in ", counted(x$n_subjects, "subject")))
  if (nrow(x$tests) == 0) {
    writeLines(no_factor_text)
  } else {
    print(utils::head(x$tests, most_printed), digits = 2, row.names = FALSE)
  }
  print_rest(nrow(x$tests), "in tidy()")
  invisible(x)
}
