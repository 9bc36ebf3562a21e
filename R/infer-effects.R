#' How groups and covariates differ along each factor, and when
#'
#' Estimates each term's effect on each factor as a curve over time, adjusted for the
#' other terms, and tests whether that curve is zero throughout. An effect that rises and
#' reverses is found, though it leaves the average unchanged.
#'
#' The labels play no part in the fit, so none has shaped a factor. What the variables say
#' of a factor at each visit is regressed on the terms times a natural spline, with the
#' subjects' scores integrated out. Errors come from a bias-reduced sandwich over subjects,
#' so groups may differ in size, spread and follow-up. If the subjects are too few for
#' that, the fitted covariance is trusted instead, and the `test` is `"GLS"`.
#'
#' A term's test joins those of a constant, a bend and the full curve by Simes' rule, and
#' leaves out the interactions that contain the term. Curves come from the whole
#' formula, so with interactions they mean what the coefficients of [lm()] do. A curve is
#' `NA` at times when its group, or the reference group, has no data or one subject's only.
#'
#' `variable_effects()` carries the curves through the loadings. It gives the part of a
#' variable's difference that the factors account for, and none that is its own.
#'
#' @inheritParams factor_loadings
#' @param formula Terms of annotations, of subjects or of visits, such as `~ arm + age`
#'   or `~ arm * sex`. Visits with a missing label are left out, with a message.
#' @param df The most spline functions in a curve; 1 is a constant effect, 2 a line.
#' @param level The coverage of the pointwise bands.
#' @param adjust A method of [stats::p.adjust()], applied over all tests.
#' @param time The times of the curves; by default 51 even ones, or 5 for variables.
#' @return An object of class `sync_effects`, with [print()], [tidy()] and
#'   [plot()][plot.sync_effects] methods. `tests` has `factor`, `term`, `p_value`,
#'   `p_adjusted` and `test`. `curves` has `factor`, `term` (a column of
#'   [model.matrix()]), `time`, `estimate`, `lwr` and `upr`, in the factor's units.
#'
#'   `variable_effects()` gives a data frame of `variable`, `term`, `time`, `estimate`,
#'   `lwr` and `upr` on the data's scale, or that of log rates.
#' @references Tipton E and Pustejovsky JE (2015). Small-sample adjustments for tests of
#'   moderators and model fit using robust variance estimation in meta-regression.
#'   Journal of Educational and Behavioral Statistics 40, 604-634.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data, model = "robust")
#' effects <- factor_effects(fit, ~group)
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
  model <- effects_model(fit, formula, df)
  if (length(q) == 0) inform("no_factor", no_factor_text)
  responses <- factor_responses(fit, q)
  regressions <- lapply(responses, regress_factor, model$design$matrix, model$rows)
  tests <- do.call(rbind, c(
    list(data.frame(factor = "", term = "", p_value = 0, test = "")[0, ]),
    Map(test_terms, responses, names(q), list(model))
  ))
  untested <- unique(tests$term[is.na(tests$p_value)])
  if (length(untested) > 0) {
    warn(
      "annotation", "Cannot test ", listed(untested),
      ": it cannot be told from time and the other terms."
    )
  }
  effects <- structure(class = "sync_effects", list(
    tests = rank_by_p_value(tests, adjust)[c("factor", "term", "p_value", "p_adjusted", "test")],
    formula = deparse1(formula), level = level, n_subjects = length(unique(model$subject)),
    labels = all.vars(formula),
    tested_as = stats::setNames(colnames(model$members)[model$term], names(model$bases)),
    regressions = regressions, bases = model$bases, owns = model$design$owns,
    loadings = effect_loadings(fit, q), data = data_outline(fit$data)
  ))
  effects$curves <- effect_curves(effects, effect_times(effects, time, 51))
  effects
}

effects_model <- function(fit, formula, df) {
  model <- labelled_visits(fit, formula, "formula")
  report_codes(model$frame, TRUE)
  adjusted <- intersect(all.vars(formula), all.vars(fit$arguments$adjust))
  if (length(adjusted) > 0) {
    inform(
      "annotation", "The fit is adjusted for ", listed(adjusted),
      ", so little of its effect is left in the factors."
    )
  }
  terms <- attr(model$frame, "terms")
  attr(terms, "intercept") <- 1L
  covariates <- stats::model.matrix(terms, model$frame)
  model$term <- attr(covariates, "assign")[-1]
  covariates <- covariates[, -1, drop = FALSE]
  check_count(ncol(covariates), "columns of `formula`", most = max(nrow(covariates) %/% 4, 1))
  model$members <- attr(terms, "factors") > 0
  grouping <- vapply(model$frame, function(x) NROW(unique(x)) == 2 || is.factor(x), NA)
  groups <- lapply(stats::setNames(seq_along(model$term), colnames(covariates)), function(k) {
    grouped <- any(grouping[model$members[, model$term[k]]])
    compared_groups(covariates, k, model$term, grouped)
  })
  bases_of <- function(df) {
    lapply(groups, curve_basis, time = model$time, subject = model$subject, df = df)
  }
  model$bases <- bases_of(df)
  common <- common_columns(model$time, model$subject, model$bases, df)
  model$design <- curve_design(covariates, model$bases, model$time, common)
  model$simpler <- lapply(c(1, 3)[c(1, 3) < df], function(size) {
    curve_design(covariates, bases_of(size), model$time, NULL)
  })
  model
}

# The sets of visits whose difference column k measures.
compared_groups <- function(covariates, k, term, grouped) {
  x <- covariates[, k]
  if (!grouped) {
    return(list(rep(TRUE, length(x))))
  }
  if (!any(x == 0)) { # two numbers, or the contrasts of ordered groups
    return(list(x == max(x), x == min(x)))
  }
  list(x != 0, rowSums(covariates[, term == term[k], drop = FALSE] != 0) == 0)
}

# A test of the full curve alone has little power for a plain difference, and less still if
# few subjects reach its end. So simpler curves are tested too, and joined by Simes' rule.
test_terms <- function(response, factor, model) {
  term_of <- function(design) c(0, model$term)[design$owns + 1]
  members <- model$members
  results <- lapply(seq_len(ncol(members)), function(term) {
    containing <- colSums(members[members[, term], , drop = FALSE]) == sum(members[, term])
    others <- model$design$matrix[, !term_of(model$design) %in% which(containing), drop = FALSE]
    tests <- do.call(rbind, lapply(c(model$simpler, list(model$design)), function(design) {
      own <- design$matrix[, term_of(design) == term, drop = FALSE]
      regression <- regress_factor(response, cbind(own, others), model$rows)
      as.data.frame(test_coefficients(regression, seq_len(ncol(own))))
    }))
    # The fitted covariance is trusted only where no curve allows the sandwich.
    tests$p_value[tests$test %in% "GLS" & "sandwich" %in% tests$test] <- NA
    tests$p_value <- stats::p.adjust(tests$p_value, "BH")
    tests[order(tests$p_value)[1], ]
  })
  data.frame(factor = factor, term = colnames(members), do.call(rbind, results), row.names = NULL)
}

# What the results need of the data, without its values.
data_outline <- function(data) {
  outline <- data[c("time_range", "time_unit", "time_label")]
  c(
    outline,
    list(
      time_origin = data[["time_origin"]],
      n_subjects = length(data$subjects)
    )
  )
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

effect_times <- function(effects, time, n) time_grid(effects$data, n, time)

# For each factor, curve_estimates() of covariate k.
estimates_by_factor <- function(effects, k, time) {
  lapply(
    effects$regressions, curve_estimates, effects$owns, effects$bases, k,
    unit_time(time, effects$data$time_range)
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

#' @rdname factor_effects
#' @param effects,x The result of `factor_effects()`.
#' @param variables Names of variables; by default those selected in any of the factors.
#' @export
variable_effects <- function(effects, variables = NULL, time = NULL) {
  if (!inherits(effects, "sync_effects")) {
    fail("argument", "`effects` must come from factor_effects().")
  }
  loadings <- effects$loadings
  names <- full_names(loadings$labels)
  rows <- positions_of(variables %||% names[loadings$selected], names, "variables")
  time <- effect_times(effects, time, 5)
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
      data.frame(
        loadings$labels[rows, , drop = FALSE], term = rep(names(effects$bases)[k], length(rows)),
        time = time_as_given(rep(time[t], length(rows)), effects$data$time_unit),
        with_band(mean %*% at("estimate"), variance, min(at("df"), Inf), effects$level)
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
    print(utils::head(x$tests, 12), digits = 2, row.names = FALSE)
  }
  if (nrow(x$tests) > 12) writeLines(paste("and", nrow(x$tests) - 12, "more in tidy()"))
  invisible(x)
}
