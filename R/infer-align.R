#' Give each subject their own time
#'
#' The day of onset is often a guess. This estimates how far each subject's whole course is ahead of
#' the others' or behind, as one number to add to their times.
#'
#' Each sample is read by the clock of [estimate_time()], learnt without its subject. A subject's
#' readings are then slid along the common course. Each subject may lie high or low on it
#' throughout, which does not move them. How far subjects differ in time is learnt from the data, so
#' where the times are right the shifts are near zero. A factor may reflect those differences or
#' only mimic them, so samples are read both with and without allowing for the factors, and the
#' intervals cover both.
#'
#' A shift shows where the course bends. Along a straight line, being early cannot be told from
#' being high, so the intervals are wide and include zero. So are they where nothing changes, and
#' for a subject who was seen once.
#'
#' Test a shift against a label as you would any number per subject, as in the example. If groups
#' follow courses of different shapes, a shift is only a rough summary of that. **Do not test change
#' over time in a fit to the aligned times.** The shifts were chosen to make the course sharp, so
#' such a fit flatters it, and hides any lag between groups.
#'
#' @inheritParams kept_factors
#' @param level The share of true shifts that the intervals should cover.
#' @return A data frame with a row per subject: `subject`, `shift`, `lwr` and `upr`. Shifts average
#'   zero, and a subject who is ahead has a positive one. For dates they are in days, and for
#'   date-times in seconds. Its `plot()` shows the subjects' courses before and after.
#' @examples
#' subject <- rep(1:30, each = 6)
#' day <- rep(seq(0, 15, 3), 30)
#' ahead <- rnorm(30, sd = 2)
#' response <- exp(-((day + ahead[subject] - 7) / 4)^2)
#' values <- outer(response, rnorm(100, sd = 2)) + rnorm(180 * 100)
#' shifts <- align_subjects(bayesSYNC(sync_data(values, subject, day)))
#' plot(shifts)
#' cor(shifts$shift, ahead)
#'
#' died <- ahead + rnorm(30) < 0
#' t.test(shifts$shift ~ died)
#' @export
align_subjects <- function(fit, level = 0.95) {
  fit <- check_fit(fit)
  data <- fit$data
  check_clock_design(data)
  check_level(level)
  study <- clock_study(fit, fitted_variables(fit))
  subjects <- sort(unique(study$subject))
  time <- data$time[data$used]
  rows <- order(study$subject, time)
  visits <- data.frame(subject = match(study$subject, subjects), time, fold = study$fold)[rows, ]
  # A factor may be the very differences in time, or others that mimic them. Both count equally.
  plain <- study
  plain$members[] <- 0
  readings <- lapply(list(study, plain), held_out_readings, min(4, ceiling(length(subjects) / 5)))
  both <- lapply(readings, function(x) shift_chances(x[rows, , drop = FALSE], visits))
  found <- list(shifts = both[[1]]$shifts, chances = (both[[1]]$chances + both[[2]]$chances) / 2)
  shift <- c(found$chances %*% found$shifts)
  step <- diff(found$shifts[1:2])
  borders <- c(found$shifts - step / 2, max(found$shifts) + step / 2)
  tails <- c(1 - level, 1 + level) / 2
  ends <- apply(found$chances, 1, function(chances) {
    stats::approx(c(0, cumsum(chances)), borders, tails, ties = "ordered")$y
  })
  table <- data.frame(shift, lwr = pmin(ends[1, ], shift), upr = pmax(ends[2, ], shift)) -
    mean(shift)
  reading <- cbind(readings[[2]], 0)[, 1]
  courses <- data.frame(
    subject = data$subjects[study$subject], time = time_as_given(time, data$time_unit),
    reading = if (stats::cov(reading, time) < 0) -reading else reading
  )
  structure(
    plottable(cbind(subject = data$subjects[subjects], table), "sync_alignment"),
    courses = courses[rows, ]
  )
}
