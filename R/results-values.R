#' Each factor at each visit
#'
#' @inheritParams factor_loadings
#' @return A data frame with a row per kept factor and visit: `factor`, `subject`,
#'   `time`, the factor's `value` at that visit, its `smooth` curve there, and the
#'   annotations of the subject and the visit. The two differ by the visit noise, which
#'   the paper's model lacks. Both are departures from the average subject at that time.
#'   [factor_effects()] and the `"groups"` plot add that average's change since the first visit,
#'   which is the response that all subjects share.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(visit_sd = 0.5, seed = 1)$data, model = "robust")
#' head(factor_values(fit))
#' @export
factor_values <- function(fit, factors = NULL, factor_threshold = 0.5, newdata = NULL) {
  q <- chosen_factors(fit, factors, factor_threshold)
  data <- if (is.null(newdata)) fit$data else on_fit_basis(fit, newdata)
  posterior <- if (is.null(newdata)) fit$posterior else project(fit, data)
  used <- which(data$used)
  smooth <- factor_moments(
    posterior, data$subject[used], fit_splines(fit, data$time[used]), FALSE, q
  )
  rows <- rep(used, length(q))
  table <- data.frame(
    factor = rep(names(q), each = length(used)), subject = data$subjects[data$subject[rows]],
    time = time_as_given(data$time[rows], data$time_unit), value = c(posterior$visit_value[, q]),
    smooth = c(smooth$mean)
  )
  with_annotations(table, lapply(row_annotations(data), `[`, rows))
}

# The part of the mean curves that lies along the loadings of the factors q, at the visits in
# use and as the change since the earliest. With it, a factor's values are the data's along its
# loadings.
shared_course <- function(fit, q) {
  posterior <- fit$posterior
  loadings <- loading_means(posterior)
  precision <- replace(posterior$noise_precision, -fitted_variables(fit), 0)
  variances <- colSums(precision * loading_variances(posterior))
  # Factors that are not kept must take no share.
  loadings[, setdiff(which(fit$factor_ppi < 0.5), q)] <- 0
  weights <- precision * loadings
  moments <- crossprod(weights, loadings) + diag(variances + 1e-12, fit$Q)
  coef <- t(solve(moments, crossprod(weights, t(zero_unknown(posterior$mean_coef))), tol = 0))
  time <- fit$data$time[fit$data$used]
  course <- fit_splines(fit, time) %*% coef[, q, drop = FALSE]
  course - by_column(course[which.min(time), ], course)
}

factor_courses <- function(fit, q) {
  fit$posterior$visit_value[, q, drop = FALSE] + shared_course(fit, q)
}

# An annotation named like one of the table's own columns gets a suffix.
with_annotations <- function(table, annotations) {
  annotations <- unique_names(annotations, taken = names(table))
  table[names(annotations)] <- annotations
  table
}

# What the variables say of the factors q at each visit in use, before any shrinkage: a
# `response` x and its precision, `weight`. Variables that load on none of them are skipped.
working_responses <- function(fit, q) {
  posterior <- fit$posterior
  data <- fit$data
  rows <- which(data$used)
  pairs <- at_pairs(
    posterior, data$subject[rows], model_time(fit, data$time[rows]), FALSE,
    fit$adjustment$covariates[rows, , drop = FALSE]
  )
  smooth <- pairs$curves$mean[, q, drop = FALSE]
  pairs$factors$mean <- posterior$visit_value
  involved <- variable_columns(
    fit, which(rowSums(posterior$inclusion[, q, drop = FALSE] > 1e-3) > 0)
  )
  weight <- pull <- matrix(0, length(rows), length(q))
  for (part in column_blocks(length(involved), length(rows))) {
    columns <- involved[part]
    cells <- fitted_cells(fit, columns)
    residuals <- cells$values - response_moments(posterior, data, pairs, columns, "none")$mean
    loadings <- loadings_of(posterior, columns)
    precision <- posterior$noise_precision[columns]
    seen <- cells$precision * !is.na(residuals)
    weight <- weight + seen %*% (precision * loading_squares(loadings)[, q, drop = FALSE])
    residuals[is.na(residuals)] <- 0
    pull <- pull + residuals %*% (precision * loading_means(loadings)[, q, drop = FALSE])
  }
  list(
    response = posterior$visit_value[, q, drop = FALSE] + pull / pmax(weight, 1e-300),
    weight = weight, smooth = smooth
  )
}

# A quick stand-in for those: the fit's own values, and the weights of the cells that are there.
fitted_responses <- function(fit, q) {
  posterior <- fit$posterior
  data <- fit$data
  columns <- fitted_variables(fit)
  squares <- loading_squares(loadings_of(posterior, columns))[, q, drop = FALSE]
  seen <- !is.na(data$values[data$used, columns, drop = FALSE])
  splines <- fit_splines(fit, data$time[data$used])
  list(
    response = posterior$visit_value[, q, drop = FALSE],
    weight = seen %*% (posterior$noise_precision[columns] * squares),
    smooth = factor_moments(posterior, data$subject[data$used], splines, FALSE, q)$mean
  )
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
