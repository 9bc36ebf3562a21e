# Variables and factors as the engine takes them.
#
# Responses have working `values` at the visits, a `view` each, and the `parts` of their variance.
# Variables also have a `link` back to the data's scale, and a `trend` for their moderation.

# Each variable's variance on the fitted scale, in three parts: the noise, a subject's level and
# their wander. The factors bring theirs along their loadings.
covariance_parts <- function(fit, columns) {
  posterior <- fit$posterior
  noise <- posterior$noise_variance[columns]
  drift <- if (has_drift(posterior)) posterior$drift[, columns, drop = FALSE]
  moving <- if (is.null(drift)) 0 else moving_drift_ratio(drift, posterior$cells$time)
  cbind(noise, level = posterior$baseline_variance[columns], wander = noise * moving) +
    loading_squares(loadings_of(posterior, columns)) %*% factor_covariance_parts(fit)
}

# From a factor's description as a drift if it has one, and else by the moments of its values.
factor_covariance_parts <- function(fit) {
  drift <- fit$posterior[["factor_drift"]]
  values <- fit$posterior$visit_value
  subject <- fit$data$subject[fit$data$used]
  within <- colSums(departures(values, subject)^2) / max(length(subject) - max(subject), 1)
  noise <- pmax(pmin(fit$posterior$visit_variance, within), within / 20, 1e-12)
  parts <- cbind(
    noise, level = pmax(colMeans(values^2) - within, 0), wander = pmax(within - noise, 0)
  )
  known <- which(drift[6, ] > 0)
  if (length(known) > 0) parts[known, ] <- drift[6, known] * cbind(1, t(drift[1:2, known]))
  parts
}

# For `columns` of the data. `model` has the `rows` among the visits in use, whether to take off the
# `shrunken` effects of `adjust`, and perhaps a `design`.
variable_responses <- function(fit, columns, model) {
  data <- fit$data
  given <- which(data$used)[model$rows]
  parts <- covariance_parts(fit, columns)
  sd <- sqrt(rowSums(parts)) * (fit$sd_mean_across_subjects[columns] %||% 1)
  working <- working_values(data, given, columns, unname(sd))
  values <- unname(working$values)
  parts[, "noise"] <- parts[, "noise"] + working$link$counting_noise
  values[lone_outliers(fit, columns, model)] <- NA
  if (isTRUE(model[["shrunken"]]) && ncol(adjusted_covariates(fit)) > 0) {
    effects <- covariate_effects(fit, columns)[given, , drop = FALSE]
    values <- values - effects * by_column(working$link$exact, values)
  }
  list(
    values = values, view = view_of(data)[columns], parts = parts, link = working$link,
    trend = zero_unknown(colMeans(values, na.rm = TRUE)) * working$link$counts
  )
}

# The places of the outliers that the fit found, but for those that others of their group share: the
# design, fitted to the other visits, expects over a quarter of them there.
lone_outliers <- function(fit, columns, model) {
  found <- fit$posterior$cells$outliers
  place <- cbind(match(found$row, model$rows), match(found$column, columns))
  place <- place[found$probability > 0.5 & !is.na(rowSums(place)), , drop = FALSE]
  if (nrow(place) == 0 || is.null(model[["design"]])) {
    return(place)
  }
  basis <- column_space(model$design)$basis[place[, 1], , drop = FALSE]
  column <- match(place[, 2], unique(place[, 2]))
  others <- rowSums(basis * (rowsum(basis, column)[column, , drop = FALSE] - basis))
  place[others <= pmax(1 - rowSums(basis^2), 1e-6) / 4, , drop = FALSE]
}

# The factors q as the data show them along the loadings, with no shrinkage and no smoothing. The
# fit's own values only serve as the start of one Newton step, which is exact if no cell is missing.
# A visit that lacks nearly all of a factor's variables has no value.
factor_responses <- function(fit, q, model) {
  posterior <- fit$posterior
  together <- union(q, which(fit$factor_ppi >= 0.5))
  values <- factor_courses(fit, together)[model$rows, , drop = FALSE]
  included <- rowSums(posterior$inclusion[, together, drop = FALSE] > 1e-3) > 0
  columns <- intersect(which(included), fitted_variables(fit))
  pull <- seen <- 0 * values
  moments <- diag(1e-9, length(together))
  for (part in row_blocks(length(columns), length(model$rows))) {
    own <- columns[part]
    variables <- variable_responses(fit, own, model)
    loadings <- loading_means(loadings_of(posterior, own))[, together, drop = FALSE]
    shown <- variables$link$exact * loadings
    weights <- loadings / (posterior$noise_variance[own] + variables$link$counting_noise)
    scale <- fit$sd_mean_across_subjects[own] %||% rep(1, length(own))
    residuals <- variables$values / by_column(scale, variables$values) - tcrossprod(values, shown)
    pull <- pull + departures(residuals, 0 * model$rows) %*% weights
    seen <- seen + (!is.na(residuals)) %*% (weights * shown)
    moments <- moments + crossprod(shown, weights)
  }
  share <- seen / by_column(diag(moments), seen)
  if (length(columns) > 0) values <- values + pull %*% solve(moments, tol = 0) / share
  values[share <= by_column(apply(share, 2, max), share) / 10] <- NA
  plain_responses(scale(values[, seq_along(q), drop = FALSE], scale = FALSE), fit, q)
}

# Some `values` with the covariance of the factors q.
plain_responses <- function(values, fit, q) {
  parts <- factor_covariance_parts(fit)[q, , drop = FALSE]
  list(values = values, view = rep(1L, length(q)), parts = parts)
}

# Some `values` of whose covariance nothing is known.
bare_responses <- function(values) {
  parts <- cbind(noise = 1, level = 1, wander = 0)[rep(1, ncol(values)), , drop = FALSE]
  list(values = values, view = rep(1L, ncol(values)), parts = parts)
}

some_responses <- function(responses, k) {
  responses$values <- responses$values[, k, drop = FALSE]
  responses$parts <- responses$parts[k, , drop = FALSE]
  responses$link <- responses[["link"]][k, ]
  responses$view <- responses$view[k]
  responses$trend <- responses[["trend"]][k]
  responses
}
