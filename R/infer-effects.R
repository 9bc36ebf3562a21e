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
#' | `~ diet * time + (1 \| cage)` | The same with the cage as the independent unit |
#' | `~ drug * time + period` | A cross-over, whose data have a `period` |
#'
#' A label that only names the times, such as `visit`, stands for time if the formula has none, and
#' is dropped beside it. A label that varies by visit is tested within subjects. If subjects differ
#' in its mean, that gets a term of its own, as in `"weight (between subjects)"`.
#'
#' **Curves.** Each group has its own curve, around the times at which it has data. Nearby times
#' share their strength, as far as the data allow. At a visit that many subjects share, the curve
#' is simply their mean.
#'
#' **Change** is measured within subjects, and between them as far as that is safe. If the two
#' readings conflict, as when who is seen late depends on their values, `disagree` is `TRUE`. The
#' answer is then the one nearer to zero, with an error that allows for the other.
#'
#' With interactions, `curves` mean what the
#' coefficients of [lm()] do. The order and coding of levels change no test.
#'
#' **Tests.** A factor's values are the data's along its loadings, so they include the response that
#' all subjects share. The labels play no part in the fit, so none has shaped a factor. The values
#' are fitted by a mixed model. The errors come from how subjects differ, or clusters if
#' the data or the formula name any, so groups may differ in size, spread and follow-up. A term is
#' tested beside all others but the interactions that contain it, and smooth shapes weigh most. A
#' term that rests on one subject gets `NA` and a warning. `vignette("model")` has the steps.
#'
#' Where the fit's `adjust` overlaps with a term, as plates do that each hold one arm, only what the
#' adjustment cannot explain counts. If that is under half there is a warning, and a curve
#' that nothing identifies is `NA`.
#'
#' [effect_contrasts()] compares groups at chosen times, and [test_variables()] asks the same of
#' every variable. `variable_effects()` carries the curves through the loadings. It gives the part
#' of a variable's difference that the factors account for, and none that is its own. Given the
#' result of [test_variables()], it gives the whole effect.
#'
#' @inheritParams factor_loadings
#' @param formula Terms of annotations, of subjects or of visits, and time, such as
#'   `~ arm * time + age`. Visits with a missing label are left out, with a message.
#' @param df Optionally, the number of spline functions in a curve; 1 is a constant effect, 2 a
#'   line. It is obeyed as given.
#'   Fewer than there are visits smooth a peak into its neighbours.
#' @param level The coverage of the pointwise bands.
#' @param adjust A method of [stats::p.adjust()], applied within each term.
#' @param time The times of the curves; by default 51 even ones, or 5 for variables.
#' @return An object of class `sync_effects`, with [print()], [tidy()], [as.data.frame()] and
#'   [plot()][plot.sync_effects] methods. `tests` has `factor`, `term`, `p_value` and
#'   `p_adjusted`, and then the term's largest effect: its `contrast`, `peak_time` and
#'   `estimate`, as in [effect_contrasts()]. A change is since the first visit that the groups
#'   share, and a constant effect has no `peak_time`. Being the largest, it tends to be too large;
#'   `expected` is drawn towards zero. If subjects differ in their times, `disagree` follows.
#'
#'   `curves` has `factor`, `term` (a column of
#'   [model.matrix()]), `time`, `estimate`, `lwr` and `upr`, in the factor's units. With
#'   time in the formula, a column's curve includes its interaction with time, and that of
#'   `"time"` is the average subject's course.
#'
#'   `variable_effects()` gives a data frame of `variable`, `term`, `time`, `estimate`,
#'   `lwr` and `upr` on the data's scale, or that of log rates.
#' @references Bell RM and McCaffrey DF (2002). Bias reduction in standard errors for linear
#'   regression with multi-stage samples. Survey Methodology 28, 169-181.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data)
#' effects <- factor_effects(fit, ~ group * time)
#' effects
#' plot(effects)
#' head(variable_effects(effects))
#' @export
factor_effects <- function(fit, formula, factors = NULL, factor_threshold = 0.5, df = NULL,
                           level = 0.95, adjust = "BH", time = NULL) {
  fit <- check_fit(fit)
  q <- chosen_factors(fit, factors, factor_threshold)
  adjust <- check_test_settings(df, level, adjust)
  visits <- formula_visits(fit, formula)
  model <- new_model(visits, df)
  check_curves(length(time), model, length(q))
  time <- time_grid(fit$data, 51, time, "time")
  if (length(q) == 0) inform("no_factor", no_factor_text)
  effects <- new_result("sync_effects", model, formula, df, level, adjust)
  effects$units <- data.frame(factor = as.character(names(q)))
  effects$regression <- regress(model, factor_responses(fit, q, model))
  effects$members <- regress(model, member_values(fit, q, model))
  effects$loadings <- effect_loadings(fit, q)
  effects <- with_tests(effects)
  effects$curves <- effect_curves(effects, effects$units, time, function(wanted) {
    estimate_contrasts(model, effects$regression, wanted)
  })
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

# The comparison behind each column that model.matrix() would give with the first level as the
# reference, and the `term` that it belongs to. As there, the other labels are at zero.
curve_comparisons <- function(model) {
  zeros <- lapply(model$frame, function(x) {
    coded <- coded_label(x)
    sd <- attr(coded, "scaled:scale")
    if (is.null(sd)) diag(ncol(coded))[1, ] else -attr(coded, "scaled:center") / sd
  })
  of_label <- function(label) {
    own <- label_comparisons(model, label)
    name <- sub(between_suffix, "", label, fixed = TRUE)
    x <- model$frame[[name]]
    if (!is_grouping(x)) {
      return(own)
    }
    names <- paste0(name, if (is.factor(x)) levels(x)[-1], if (name != label) between_suffix)
    Map(`[[<-`, own[seq_along(names)], "name", names)
  }
  by_term <- lapply(model$terms[-1], function(labels) {
    own <- Reduce(function(a, b) crossed(a, b, ":"), lapply(labels, of_label))
    lapply(own, function(one) {
      one$settings <- lapply(one$settings, function(x) replace(zeros, names(x), x))
      one
    })
  })
  if (model$timed) by_term <- c(list(list(replace(everyone, "name", "time"))), by_term)
  term <- rep(utils::tail(unique(model$term), length(by_term)), lengths(by_term))
  Map(c, unlist(unname(by_term), FALSE), term = term)
}

# A row per unit, curve and time, from what `estimate` gives for their contrasts.
effect_curves <- function(effects, units, time, estimate) {
  wanted <- wanted_contrasts(effects$model, curve_comparisons(effects$model), time)
  found <- lapply(estimate(wanted)[c("estimate", "se", "df")], t)
  banded_rows(units, wanted$rows$contrast, wanted$rows$time, found, effects)
}

# `found` has matrices of curves' times by units.
banded_rows <- function(units, term, time, found, effects) {
  n <- length(found$estimate)
  data.frame(
    units[rep(seq_len(nrow(units)), each = length(term)), , drop = FALSE], term = rep_len(term, n),
    time = time_as_given(rep_len(time, n), effects$data$time_unit),
    with_band(found$estimate, found$se, found$df, effects$level), row.names = NULL
  )
}

check_curves <- function(n_times, model, n_units) {
  per_curve <- 30 * n_units + 8 * NCOL(model$design) + length(model$profiles$weight)
  check_memory(
    as.double(n_times) * max(length(model$term), 1) * per_curve,
    paste("Curves at", counted(n_times, "time"))
  )
}

#' @rdname factor_effects
#' @param effects,x The result of `factor_effects()`, or of [test_variables()].
#' @param variables Names of variables; by default those selected in any of the factors, or all
#'   that were tested.
#' @export
variable_effects <- function(effects, variables = NULL, time = NULL) {
  effects <- check_effects(effects)
  loadings <- effects[["loadings"]]
  labels <- loadings$labels %||% effects$variables
  rows <- if (is.null(variables)) {
    which(loadings$selected %||% rep(TRUE, nrow(labels)))
  } else {
    variable_positions(variables, labels)
  }
  n_estimated <- if (is.null(loadings)) nrow(labels) else length(rows)
  check_curves(length(time), effects[["model"]], n_estimated)
  time <- time_grid(effects$data, 5, time, "time")
  if (is.null(loadings)) { # all are estimated, as each one's error borrows from the others
    return(effect_curves(effects, labels[rows, , drop = FALSE], time, function(wanted) {
      found <- estimate_contrasts(effects$model, effects$regression, wanted)
      lapply(found[c("estimate", "se", "df")], function(x) x[rows, , drop = FALSE])
    }))
  }
  if (!all(loadings$selected[rows])) {
    inform(
      "no_factor", "In none of these factors, so given no effect whatever their own: ",
      listed(full_names(labels)[rows][!loadings$selected[rows]], 5), "."
    )
  }
  table <- carried_effects(effects, rows, time)
  # The adjustment may have taken a whole factor, which no loading then shows.
  hidden <- effects$term_of[match(table$term, names(effects$tested_as))] %in% effects$hidden
  unknown <- is.na(table$estimate) | !full_names(table) %in% full_names(labels)[loadings$selected]
  table[hidden & unknown, c("estimate", "lwr", "upr")] <- list(NA, -Inf, Inf)
  table
}

# The factors' part of the variables at these `rows` of the loadings is a response like any other.
carried_effects <- function(effects, rows, time) UseMethod("carried_effects")

#' @export
carried_effects.default <- function(effects, rows, time) {
  loadings <- effects$loadings
  mean <- loadings$mean[rows, , drop = FALSE]
  factors <- effects$regression
  values <- tcrossprod(zero_unknown(factors$values), mean)
  values[tcrossprod(is.na(factors$values), t(column_shares(t(mean^2)))) > 0.01] <- NA
  carried <- regress(effects$model, values)
  effect_curves(effects, loadings$labels[rows, , drop = FALSE], time, function(wanted) {
    found <- estimate_contrasts(effects$model, carried, wanted)
    squares <- zero_unknown(estimate_contrasts(effects$model, factors, wanted)$estimate^2)
    found$se <- sqrt(found$se^2 + loadings$variance[rows, , drop = FALSE] %*% squares)
    found
  })
}
