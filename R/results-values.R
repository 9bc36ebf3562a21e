#' Each factor at each visit
#'
#' @inheritParams factor_loadings
#' @param level The coverage of the interval.
#' @return A data frame with a row per kept factor and visit: `factor`, `subject`,
#'   `time`, the factor's `value` at that visit, its `smooth` curve there, the value's interval
#'   from `lwr` to `upr`, and the annotations of the subject and the visit. Value and curve differ
#'   by the visit noise, which the paper's model lacks. Both are departures from the average subject
#'   at that time. [factor_effects()] and the `"groups"` plot add that average's change since the
#'   first visit, which is the response that all subjects share.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(visit_sd = 0.5, seed = 1)$data)
#' head(factor_values(fit))
#' @export
factor_values <- function(fit, factors = NULL, factor_threshold = 0.5, newdata = NULL,
                          level = 0.95) {
  fit <- check_fit(fit)
  check_level(level)
  q <- chosen_factors(fit, factors, factor_threshold)
  data <- if (is.null(newdata)) fit$data else on_fit_basis(fit, newdata)
  posterior <- if (is.null(newdata)) fit$posterior else project(fit, data)
  used <- which(data$used)
  splines <- fit_splines(fit, data$time[used])
  smooth <- factor_moments(posterior, data$subject[used], splines, TRUE, q)
  variance <- value_variances(fit, posterior, data, q, smooth$variance) +
    average_variances(fit$posterior, splines, q)
  nested <- nested_values(fit, q, posterior)
  rows <- rep(used, length(q))
  table <- data.frame(
    factor = rep(names(q), each = length(used)), subject = data$subjects[data$subject[rows]],
    time = time_as_given(data$time[rows], data$time_unit),
    value = c(posterior$visit_value[, q] + nested), smooth = c(smooth$mean + nested)
  )
  table$lwr <- table$value - band_half_width(c(variance), level)
  table$upr <- 2 * table$value - table$lwr
  with_annotations(table, lapply(row_annotations(data), `[`, rows))
}

# A visit's value lies between the `smooth` curve, whose variance is given, and what that visit's
# own cells read.
value_variances <- function(fit, posterior, data, q, smooth) {
  if (!has_drift(posterior)) {
    return(smooth)
  }
  columns <- variable_columns(fit, shared_variables(fit, data)$fit)
  own <- posterior$noise_variance + posterior$baseline_variance + posterior$drift_variance
  read <- 0
  for (part in column_blocks(length(columns), nrow(smooth))) {
    cells <- latent_values(posterior, data, seq_len(nrow(smooth)), columns[part])
    loadings <- loading_means(loadings_of(posterior, columns[part]))[, q, drop = FALSE]
    read <- read + (cells$precision * !is.na(cells$values)) %*% (loadings^2 / own[columns[part]])
  }
  noise <- by_column(posterior$visit_variance[q], smooth)
  smooth / (1 + read * noise)^2 + noise / (1 + read * noise)
}

# The part of some effects, with a column per variable, that lies along the factors q.
along_loadings <- function(fit, effects, q) {
  posterior <- fit$posterior
  loadings <- loading_means(posterior)
  precision <- replace(posterior$noise_precision, -fitted_variables(fit), 0)
  variances <- colSums(precision * loading_variances(posterior))
  # Factors that are not kept must take no share.
  loadings[, setdiff(which(fit$factor_ppi < 0.5), q)] <- 0
  weights <- precision * loadings
  moments <- crossprod(weights, loadings) + diag(variances + 1e-12, fit$Q)
  t(solve(moments, crossprod(weights, t(zero_unknown(effects))), tol = 0))[, q, drop = FALSE]
}

# The values of the factors q at the visits in use, with the change since the earliest that the
# mean curves have along them.
factor_courses <- function(fit, q) {
  time <- fit$data$time[fit$data$used]
  course <- fit_splines(fit, time) %*% along_loadings(fit, fit$posterior$mean_coef, q)
  fit$posterior$visit_value[, q, drop = FALSE] + nested_values(fit, q) + course -
    by_column(course[which.min(time), ], course)
}

# An annotation named like one of the table's own columns gets a suffix.
with_annotations <- function(table, annotations) {
  annotations <- unique_names(annotations, taken = names(table))
  table[names(annotations)] <- annotations
  table
}

# The values of named columns as the fit sees them, at the rows in use.
fitted_cells <- function(fit, columns) {
  data <- fit$data
  if (has_drift(fit$posterior)) {
    return(latent_values(fit$posterior, data, seq_len(sum(data$used)), columns))
  }
  values <- data$values[data$used, columns, drop = FALSE]
  centre <- by_column(fit$mean_mean_across_subjects[columns] %||% 0, values)
  list(
    values = (values - centre) / by_column(fit$sd_mean_across_subjects[columns] %||% 1, values),
    precision = 1
  )
}

# The same values less the means, covariates and factors: each variable's own part, and its noise.
own_residuals <- function(fit, columns) {
  posterior <- fit$posterior
  if (has_drift(posterior)) {
    return(
      fitted_cells(fit, columns)$values -
        visit_fits(posterior, seq_len(sum(fit$data$used)), columns)
    )
  }
  means <- mean_moments(posterior, columns, fit_splines(fit, fit$data$time[fit$data$used]), FALSE)
  fitted_cells(fit, columns)$values - means$mean -
    tcrossprod(posterior$visit_value, loading_means(loadings_of(posterior, columns)))
}
