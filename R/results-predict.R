#' Predict trajectories
#'
#' Predictions for any subject at any time in the domain. Bands carry the
#' uncertainty of the means, loadings, curves, scores and baselines. Memory
#' follows the size of the result.
#'
#' @param object A fit from [bayesSYNC()].
#' @param subject,time Subject ids and times, taken in pairs; one of length 1 is
#'   recycled. With neither, the visits in use. `type = "mean"` needs no subject.
#' @param variables Names or positions of the variables to predict, or of the
#'   factors with `type = "factor"`. The default is all.
#' @param newdata A [sync_data()] of other subjects. They are placed on the fitted
#'   factors from their own visits, with the training scale and no refit.
#'   Variables are matched by name, and may be absent. Visits outside the fit's time
#'   domain are left out, with a message. A training subject gets
#'   back their own scores, as closely as the fit converged.
#' @param type `"response"` for a subject's variables, `"factor"` for their smooth
#'   factor trajectories, or `"mean"` for the population's mean curves.
#' @param interval `"credible"` gives a band for the noise-free trajectory and
#'   `"prediction"` one for a new sample. For a factor, that adds the extended
#'   model's visit noise. A mean has a credible band only.
#' @param level The coverage of the band.
#' @param ... Must be empty.
#' @return A pairs x variables matrix on the data's original scale, or pairs x
#'   factors. With an interval, a list of three: `fit`, `lwr` and `upr`.
#' @seealso [impute()]; [factor_scores()] for the scores of new subjects.
#' @examples
#' cohort <- simulate_cohort(seed = 1)
#' fit <- bayesSYNC(cohort$data)
#' predict(fit, "subject_1", c(0.2, 0.8), variables = 1:3, interval = "prediction")
#'
#' # A new subject, seen twice and in ten variables only.
#' visits <- sync_data(cohort$data$values[1:2, 1:10], c("new", "new"), cohort$data$time[1:2])
#' predict(fit, "new", 0.5, newdata = visits, type = "factor")
#' @export
predict.bayesSYNC <- function(object, subject = NULL, time = NULL, variables = NULL, newdata = NULL,
                              type = c("response", "factor", "mean"),
                              interval = c("none", "credible", "prediction"), level = 0.95, ...) {
  check_no_dots(...)
  fit <- check_fit(object)
  type <- one_of(type, c("response", "factor", "mean"), "type")
  interval <- one_of(interval, c("none", "credible", "prediction"), "interval")
  check_level(level)
  if (type == "mean" && interval == "prediction") {
    fail("argument", "A mean curve has no prediction band; use `interval = \"credible\"`.")
  }
  columns <- if (type == "factor") {
    factor_columns(fit, variables)
  } else {
    variable_columns(fit, variables)
  }
  data <- if (is.null(newdata)) fit$data else within_domain(fit, newdata)
  pairs <- prediction_pairs(fit, data, subject, time, needs_subject = type != "mean")
  n_pairs <- length(pairs$time)
  check_memory(
    n_pairs * (length(columns) * (if (interval == "none") 2 else 5) + 2 * fit$Q),
    paste("A prediction of", big_number(n_pairs), "pairs by", counted(length(columns), "column"))
  )
  posterior <- if (is.null(newdata) || type == "mean") fit$posterior else project(fit, data)
  predict_pairs(fit, posterior, data, pairs, columns, type, interval, level)
}

predict_pairs <- function(fit, posterior, data, pairs, columns, type, interval, level) {
  mean <- matrix(0, length(pairs$time), length(columns), dimnames = list(NULL, names(columns)))
  half_width <- if (interval != "none") mean
  for (rows in row_blocks(nrow(mean), length(columns) + 4 * fit$K + fit$L^2)) {
    splines <- fit_splines(fit, pairs$time[rows])
    subject <- pairs$subject[rows]
    block <- predict_block(fit, posterior, data, subject, columns, splines, type, interval)
    mean[rows, ] <- block$mean
    if (interval != "none") half_width[rows, ] <- band_half_width(block$variance, level)
  }
  if (interval == "none") {
    return(mean)
  }
  list(fit = mean, lwr = mean - half_width, upr = mean + half_width)
}

predict_block <- function(fit, posterior, data, subject, columns, splines, type, interval) {
  if (type == "factor") {
    moments <- factor_moments(posterior, subject, splines, interval != "none", columns)
    if (interval == "prediction") {
      moments$variance <- moments$variance + by_column(posterior$visit_variance[columns], splines)
    }
    return(moments)
  }
  moments <- if (type == "mean") {
    mean_moments(posterior, columns, splines, interval != "none")
  } else {
    response_moments(posterior, data, subject, columns, splines, interval)
  }
  list(
    mean = to_original_scale(fit, moments$mean, columns),
    variance = if (interval != "none") {
      to_original_scale(fit, sqrt(moments$variance), columns, shift = FALSE)^2
    }
  )
}

prediction_pairs <- function(fit, data, subject, time, needs_subject) {
  if (is.null(subject) && is.null(time)) {
    subject <- data$subjects[data$subject[data$used]]
    time <- time_as_given(data$time[data$used], data$time_unit)
  }
  if (is.null(time) || (is.null(subject) && needs_subject)) {
    fail("argument", "Give both `subject` and `time`, or neither.")
  }
  time <- times_in_domain(time, fit$data, "time")
  subject <- if (is.null(subject)) 1L else subject_positions(data, subject)
  n <- if (length(subject) == 1) length(time) else length(subject)
  if (!length(time) %in% c(1, n)) {
    fail(
      "argument",
      "`subject` has length ", n, " and `time` length ", length(time), "; they are taken in pairs."
    )
  }
  list(subject = rep_len(subject, n), time = rep_len(time, n))
}
