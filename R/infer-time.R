#' Read each sample's time from its molecules
#'
#' Estimates when a sample was taken from its values alone: a gestational age, an infant's microbial
#' age, the hour of the body clock. The labelled time is not used, nor are the subject's other
#' samples. If you do not know the time of new samples, give [sync_data()] any.
#'
#' A sample is compared with the mean curves at each time, allowing for the ways in which the fit's
#' factors make subjects differ. Times count in proportion to the study's visits, and stay within
#' their range. How far to trust the comparison, and how wide the intervals must be, are set on
#' held-out subjects. Where the molecules tell nothing of time, the estimate is the study's mean
#' time and the interval is as wide as the study. A value more than four standard deviations beyond
#' any in the study is taken for an error, and not used.
#'
#' Estimates lean towards the middle of the study, so early samples seem late and late ones early.
#' To ask whether a label goes with a fast clock, test the gap with time in the model, as in the
#' example. Time is taken as a line: with a whole daily cycle, its two ends look alike.
#'
#' An interval holds every time that fits the sample nearly as well as the best, whether or not the
#' study had a visit then. Between planned visits the curves are taken as straight. A new sample's
#' value at a detection limit that the study did not have is not used.
#'
#' @inheritParams kept_factors
#' @param newdata A [sync_data()] of new samples, which may lack variables, views and cells. Without
#'   it, the fit's own samples are estimated, each from curves that were learnt without its subject,
#'   or its `cluster`.
#' @param level The share of true times that the intervals should cover.
#' @return A data frame with a row per sample, in the order given: `subject`, `time` as labelled,
#'   `estimate`, `lwr` and `upr`. A sample with no values gets `NA`. Its `plot()` shows the
#'   estimates against the labelled times.
#' @examples
#' cohort <- simulate_cohort(seed = 1)$data
#' fit <- bayesSYNC(cohort)
#' clock <- estimate_time(fit)
#' plot(clock)
#'
#' gaps <- with(clock, data.frame(subject, time, gap = estimate - time))
#' test_variables(add_annotations(fit, gaps), gap ~ group + time)
#' @export
estimate_time <- function(fit, newdata = NULL, level = 0.95) {
  fit <- check_fit(fit)
  check_clock_design(fit$data)
  check_level(level)
  own <- is.null(newdata)
  data <- if (own) fit$data else with_fit_measures(fit, check_data(newdata, "newdata"))
  shared <- shared_variables(fit, data)
  study <- clock_study(fit, shared$fit)
  grid <- clock_grid(fit$data$time[fit$data$used])
  times <- model_time(fit, grid$time)
  adjustment <- without_nesting(fit[["adjustment"]])
  covariates <- adjustment$covariates
  if (!own && !is.null(adjustment)) covariates <- covariates_for(adjustment, data)
  values <- study$read(data, shared$new, covariates)

  if (own) {
    fold <- subject_folds(data)[data$subject]
    scores <- read_held_out(study, times, values, replace(fold, is.na(fold), -1))
    held_out <- scores[data$used, , drop = FALSE]
  } else {
    scores <- read_clock(train_clock(study, seq_along(study$time)), values, times)
    held_out <- read_held_out(study, times)
  }
  cluster <- cluster_codes(fit$data)[study$subject]
  found <- time_summaries(scores, grid, calibrate_clock(held_out, grid, level, cluster))
  if (anyNA(values)) found[rowSums(!is.na(values)) == 0, ] <- NA
  table <- data.frame(
    subject = data$subjects[data$subject], time = time_as_given(data$time, data$time_unit),
    lapply(found, time_as_given, fit$data$time_unit)
  )
  plottable(table, "sync_clock")
}

least_clock_units <- 4

can_tell_time <- function(data) max(cluster_codes(data)) >= least_clock_units

check_clock_design <- function(data) {
  if (!can_tell_time(data)) {
    fail(
      "data", "A clock is checked on held-out subjects, so the fit needs at least ",
      least_clock_units, if (is.null(data[["cluster_label"]])) " subjects." else " clusters."
    )
  }
}

# Each `time` that a sample may have, the `borders` and `width` of what it stands for, and its
# `prior`: that of the visits, with a tenth spread evenly. `nearest` is each visit's place.
clock_grid <- function(visits) {
  time <- sort(unique(c(
    stats::quantile(visits, 0:100 / 100, type = 1, names = FALSE),
    seq(min(visits), max(visits), length.out = 101)
  )))
  borders <- c(min(time), time[-1] - diff(time) / 2, max(time))
  nearest <- findInterval(visits, borders, all.inside = TRUE)
  width <- diff(borders)
  prior <- 0.9 * tabulate(nearest, length(time)) / length(visits) + 0.1 * width / sum(width)
  list(time = time, borders = borders, width = width, prior = prior, nearest = nearest)
}

# Samples by times: the chance of each time or an earlier one, if the `scores` have this `weight`.
time_distributions <- function(scores, grid, weight) {
  mass <- exp(-weight * shortfalls(scores)) * by_column(grid$prior, scores)
  for (k in seq_len(ncol(mass))[-1]) mass[, k] <- mass[, k] + mass[, k - 1]
  mass / mass[, ncol(mass)]
}

# Samples by times: how far each score is under the sample's best.
shortfalls <- function(scores) {
  scores[cbind(seq_len(nrow(scores)), max.col(scores, "first"))] - scores
}

# Thousands of variables are never as independent as a model has them. From the `scores` of held-out
# visits, this finds the `weight` with the best ranked probability score. It also finds the `slack`
# within which their true times fall short of their best, as often as the level says.
calibrate_clock <- function(scores, grid, level, cluster) {
  visits <- spaced_out(nrow(scores), 2000)
  scores <- scores[visits, , drop = FALSE]
  truth <- grid$nearest[visits]
  passed <- outer(truth, seq_along(grid$time), `<=`)
  weights <- c(0, 2^seq(-8, 0, 0.5))
  losses <- vapply(weights, FUN.VALUE = 1, function(weight) {
    sum((time_distributions(scores, grid, weight) - passed)^2 %*% grid$width)
  })
  short <- shortfalls(scores)[cbind(seq_along(truth), truth)]
  slack_missing <- function(share) {
    stats::quantile(short, min(1 - share, 1), type = 6, names = FALSE)
  }
  # A subject's visits tend to be missed together, and a few subjects then say little of the rate.
  # So the aim is lower by its standard error.
  missed <- short >= slack_missing(1 - level)
  error <- sqrt(sum(rowsum(missed - mean(missed), cluster[visits])^2)) / length(visits)
  list(weight = weights[which.min(losses)], slack = slack_missing(1 - level - error))
}

time_summaries <- function(scores, grid, calibration) {
  chances <- time_distributions(scores, grid, calibration$weight)
  estimate <- max(grid$time) - c(chances %*% c(diff(grid$time), 0))
  fits <- shortfalls(scores) <= calibration$slack + 1e-9
  data.frame(
    estimate, lwr = pmin(grid$borders[max.col(fits, "first")], estimate),
    upr = pmax(grid$borders[max.col(fits, "last") + 1], estimate)
  )
}
