#' Predict trajectories
#'
#' Predictions for any subject at any time in the domain. Bands carry the
#' uncertainty of the means, loadings, curves, scores, baselines and drift. A factor's
#' band adds that of the average subject, from whom it departs; the authors' `list_h_low` and
#' `list_h_upp` do not. Memory follows the size of the result.
#'
#' Counts are predicted as log rates per unit of depth. If the fit has `adjust`, a
#' pair that is one of the subject's visits gets that visit's covariates. At other
#' times, covariates that change by visit are at their average, and a prediction band
#' allows for not knowing them.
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
#'   `"prediction"` one for a new sample. For a factor, that adds its
#'   visit noise. A mean has a credible band only.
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
  data <- if (is.null(newdata)) fit$data else on_fit_basis(fit, newdata)
  pairs <- prediction_pairs(fit, data, subject, time, needs_subject = type != "mean")
  n_pairs <- length(pairs$time)
  check_memory(
    n_pairs * (length(columns) * (if (interval == "none") 1.5 else 4) + 2 * fit$Q),
    paste("A prediction of", big_number(n_pairs), "pairs by", counted(length(columns), "column"))
  )
  new <- !is.null(newdata) && type != "mean"
  posterior <- if (new) project(fit, data) else fit$posterior
  covariates <- if (new) posterior$cells$all_covariates else fit$adjustment$covariates
  if (type == "response") {
    pairs$covariates <- if (is.null(time)) {
      covariates[data$used, , drop = FALSE]
    } else {
      covariates_at(fit, pairs$subject, pairs$time, data, covariates)
    }
  }
  predict_pairs(fit, posterior, data, pairs, columns, type, interval, level)
}

# Fills the result a block at a time, so that nothing else is of its size.
predict_pairs <- function(fit, posterior, data, pairs, columns, type, interval, level = 0.95) {
  banded <- interval != "none"
  blank <- function() {
    matrix(0, length(pairs$time), length(columns), dimnames = list(NULL, names(columns)))
  }
  mean <- blank()
  lower <- if (banded) blank()
  upper <- if (banded) blank()
  tidy_up <- garbage_limit(length(mean))
  for (rows in row_blocks(nrow(mean), 4 * fit$K + fit$L^2)) {
    moments_of <- block_moments(fit, posterior, data, pairs, rows, type, interval)
    for (part in column_blocks(length(columns), length(rows) + has_drift(posterior) * nrow(data))) {
      block <- moments_of(columns[part])
      shown <- function(x) {
        if (type == "factor") x else as_chances(fit, x, columns[part], type == "mean")
      }
      mean[rows, part] <- shown(block$mean)
      if (banded) {
        half_width <- band_half_width(block$variance, level)
        lower[rows, part] <- shown(block$mean - half_width)
        upper[rows, part] <- shown(block$mean + half_width)
      }
      tidy_up(length(rows) * length(part))
    }
  }
  if (banded) list(fit = mean, lwr = lower, upr = upper) else mean
}

# A function that gives some columns' moments at these of the pairs, on the original scale.
block_moments <- function(fit, posterior, data, pairs, rows, type, interval) {
  banded <- interval != "none"
  time <- model_time(fit, pairs$time[rows])
  at <- at_pairs(
    posterior, pairs$subject[rows], time, banded, pairs$covariates[rows, , drop = FALSE]
  )
  function(columns) {
    if (type == "factor") {
      noise <- (interval == "prediction") * by_column(posterior$visit_variance[columns], at$splines)
      variance <- if (banded) {
        at$curves$variance[, columns] + noise +
          average_variances(fit$posterior, at$splines, columns)
      }
      return(list(mean = at$curves$mean[, columns], variance = variance))
    }
    moments <- if (type == "mean") {
      population_moments(posterior, columns, at$splines, banded)
    } else {
      response_moments(posterior, data, at, columns, interval)
    }
    sd <- if (banded) to_original_scale(fit, sqrt(moments$variance), columns, shift = FALSE)
    list(mean = to_original_scale(fit, moments$mean, columns), variance = sd^2)
  }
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
  if (!needs_subject) subject <- 1L # a mean curve is the same for all
  list(subject = rep_len(subject, n), time = rep_len(time, n))
}
