#' Fitted values, residuals and imputation
#'
#' All three return a visits x variables matrix on the original scale, with the
#' rows that were given to [sync_data()], in their order.
#'
#' A row that was left out of the fit is predicted from its subject's trajectory,
#' or from the mean curve if the subject is not in the fit. It stays `NA` if its
#' time is missing or outside the domain.
#'
#' @param object,fit A fit from [bayesSYNC()].
#' @param visit_noise Include what the extended model has learnt about each
#'   factor's departure from its curve at that visit? By default fitted values
#'   are those of [predict()][predict.bayesSYNC]. `impute()` always includes it,
#'   as the visit's other variables inform it.
#' @param ... Must be empty.
#' @return `impute()` gives the data with only the missing cells filled.
#'   `residuals()` gives the data less `fitted()`.
#' @examples
#' cohort <- simulate_cohort(missing = 0.2, seed = 1)
#' fit <- bayesSYNC(cohort$data)
#' cohort$data$values[1:3, 1:4]
#' impute(fit)[1:3, 1:4]
#' sd(residuals(fit), na.rm = TRUE)
#' @export
impute <- function(fit) {
  values <- check_fit(fit)$data$values
  columns <- which(colSums(is.na(values)) > 0)
  if (length(columns) > 0) {
    incomplete <- values[, columns, drop = FALSE]
    missing <- is.na(incomplete)
    incomplete[missing] <- fitted_columns(fit, columns, visit_noise = TRUE)[missing]
    values[, columns] <- incomplete
  }
  values
}

#' @rdname impute
#' @export
#' @importFrom stats fitted
fitted.bayesSYNC <- function(object, visit_noise = FALSE, ...) {
  check_no_dots(...)
  check_flag(visit_noise, "visit_noise")
  fitted_columns(check_fit(object), variable_columns(object), visit_noise)
}

#' @rdname impute
#' @export
#' @importFrom stats residuals
residuals.bayesSYNC <- function(object, visit_noise = FALSE, ...) {
  fitted <- fitted(object, visit_noise, ...)
  object$data$values - fitted
}

fitted_columns <- function(fit, columns, visit_noise = FALSE) {
  data <- fit$data
  fitted <- matrix(NA_real_, nrow(data$values), length(columns))
  dimnames(fitted) <- list(rownames(data$values), variable_names(data)[columns])
  time <- time_as_given(data$time, data$time_unit)
  inside <- in_domain(data$time, data$time_range)
  rows <- which(inside & !is.na(data$subject))
  fitted[rows, ] <- predict.bayesSYNC(fit, data$subjects[data$subject[rows]], time[rows], columns)
  rows <- which(inside & is.na(data$subject))
  fitted[rows, ] <- predict.bayesSYNC(fit, NULL, time[rows], columns, type = "mean")
  if (visit_noise && fit$model == "extended") {
    departure <- fit$posterior$visit_value - predict.bayesSYNC(fit, type = "factor")
    noise <- tcrossprod(departure, loading_means(fit$posterior)[columns, , drop = FALSE])
    noise <- to_original_scale(fit, noise, columns, shift = FALSE)
    fitted[data$used, ] <- fitted[data$used, ] + noise
  }
  fitted
}
