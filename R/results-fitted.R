#' Fitted values, residuals and imputation
#'
#' All three return a visits x variables matrix on the original scale, with the
#' rows that were given to [sync_data()], in their order. They include the effects
#' of `adjust`.
#'
#' A row that was left out of the fit is predicted from its subject's trajectory,
#' or from the mean curve if the subject is not in the fit. It stays `NA` if its
#' time is missing or outside the domain.
#'
#' For counts, fitted values are log rates, and residuals are
#' `log((count + 1/2) / depth)` less those. A missing count is imputed by its
#' expectation at the sample's depth, or at the view's median depth if it has none. For proportions,
#' fitted values are log shares, and `impute()` gives shares or per cents as they were given.
#'
#' @param object,fit A fit from [bayesSYNC()].
#' @param visit_noise Include what the robust model has learnt about each
#'   factor's departure from its curve at that visit? By default fitted values
#'   are those of [predict()][predict.bayesSYNC]. `impute()` always includes it,
#'   as the visit's other variables inform it.
#' @param ... Must be empty.
#' @return `impute()` gives the data with the missing cells filled, and censored ones
#'   at their expected values beyond the limit. `residuals()` gives the data less
#'   `fitted()`; a censored cell counts as its limit.
#' @examples
#' cohort <- simulate_cohort(missing = 0.2, seed = 1)
#' fit <- bayesSYNC(cohort$data)
#' cohort$data$values[1:3, 1:4]
#' impute(fit)[1:3, 1:4]
#' sd(residuals(fit), na.rm = TRUE)
#' @export
impute <- function(fit) {
  fit <- check_fit(fit)
  data <- fit$data
  if (!anyNA(data$values) && is.null(data[["censoring"]])) {
    return(as_given(data$values, data))
  }
  fitted_of <- row_fitter(fit, visit_noise = TRUE)
  fill_columns(data, function(columns) {
    values <- data$values[, columns, drop = FALSE]
    missing <- is.na(values)
    if (any(missing)) values[missing] <- expected_values(fit, fitted_of(columns), columns)[missing]
    as_given(with_censored_means(fit, values, columns), data, columns)
  })
}

#' @rdname impute
#' @export
#' @importFrom stats fitted
fitted.bayesSYNC <- function(object, visit_noise = FALSE, ...) {
  check_no_dots(...)
  fit <- check_fit(object)
  fill_columns(fit$data, row_fitter(fit, visit_noise))
}

#' @rdname impute
#' @export
#' @importFrom stats residuals
residuals.bayesSYNC <- function(object, visit_noise = FALSE, ...) {
  check_no_dots(...)
  fit <- check_fit(object)
  data <- fit$data
  fitted_of <- row_fitter(fit, visit_noise)
  fill_columns(
    data, function(columns) comparable_values(data, columns = columns) - fitted_of(columns)
  )
}

# A matrix like the data's values, made a block of named columns at a time.
fill_columns <- function(data, block) {
  result <- array(NA_real_, dim(data), dimnames(data))
  tidy_up <- garbage_limit(length(result))
  for (columns in column_blocks(ncol(data), nrow(data))) {
    result[, columns] <- block(stats::setNames(columns, colnames(result)[columns]))
    tidy_up(nrow(data) * length(columns))
  }
  result
}

# A function that gives the fitted values of some named columns at all the rows.
row_fitter <- function(fit, visit_noise) {
  check_flag(visit_noise, "visit_noise")
  data <- fit$data
  posterior <- fit$posterior
  inside <- in_domain(data$time, data$time_range)
  at_rows <- function(rows, subject) {
    time <- model_time(fit, data$time[rows])
    at_pairs(posterior, subject, time, FALSE, fit$adjustment$covariates[rows, , drop = FALSE])
  }
  known <- which(inside & !is.na(data$subject))
  pairs <- at_rows(known, data$subject[known])
  if (visit_noise) pairs$factors$mean[data$used[known], ] <- posterior$visit_value
  others <- which(inside & is.na(data$subject))
  splines <- fit_splines(fit, data$time[others])
  function(columns) {
    fitted <- response_moments(posterior, data, pairs, columns, "none")$mean
    if (length(known) < nrow(data)) {
      fitted <- rbind(fitted, mean_moments(posterior, columns, splines, FALSE)$mean)
      fitted <- fitted[match(seq_len(nrow(data)), c(known, others)), , drop = FALSE]
    }
    as_chances(fit, to_original_scale(fit, fitted, columns), columns)
  }
}

# From the latent values of the yes/no variables among some `columns` to the chance of a yes: for a
# subject, or for the `population`.
as_chances <- function(fit, x, columns, population = FALSE) {
  for (k in which(holds_binary(fit$data)[columns])) {
    variance <- fit$posterior$noise_variance[columns[k]]
    if (population) variance <- sum(variance_parts(fit$posterior)[columns[k], ])
    x[, k] <- stats::pnorm(x[, k] / sqrt(variance))
  }
  x
}

# From fitted values to the scale of the data, which differs for counts.
expected_values <- function(fit, fitted, columns) {
  data <- fit$data
  for (k in which(holds_counts(data)[columns])) {
    depth <- depth_of(data, TRUE, columns[k])
    depth[is.na(depth)] <- stats::median(depth, na.rm = TRUE)
    fitted[, k] <- depth * exp(fitted[, k] + fit$posterior$noise_variance[columns[k]] / 2)
  }
  fitted
}

with_censored_means <- function(fit, values, columns) {
  cells <- fit$posterior$cells
  data <- fit$data
  limited <- setdiff(cells$latent_columns, which(holds_counts(data) | holds_binary(data)))
  for (k in which(columns %in% limited)) {
    j <- columns[k]
    censored <- c(is_censored(data, data$used, j))
    if (!is.null(data[["detection"]])) {
      censored <- censored | !is.na(c(undetected_limits(data, data$used, j)))
    }
    latent <- cells$latent[censored, match(j, cells$latent_columns)]
    values[which(data$used)[censored], k] <- cells$centre[[j]] + cells$scale[[j]] * latent
  }
  values
}
