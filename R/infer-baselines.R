# The simple predictors that a factor model has to beat.

baseline_names <- c("mean curve", "mean + subject intercept")

cubic <- function(time) outer(2 * time - 1, 0:3, `^`)

# The logs of small counts, and censored values, show only a part of an effect. This gives that
# part for each variable.
shown_share <- function(effects, values, time) {
  effects <- effects + 0 * values
  effects <- effects - cubic(time) %*% least_squares(cubic(time), effects)
  slope <- colSums(effects * values, na.rm = TRUE) / colSums(effects^2, na.rm = TRUE)
  pmin(pmax(slope, 0, na.rm = TRUE), 1)
}

# Both baselines' predictions and bands for `rows`, from the rows in use. `effects` are those of
# the fit's covariates, at every row.
baseline_predictions <- function(training, rows, columns, level, effects = NULL) {
  core <- core_data(training, columns)
  if (!is.null(effects)) {
    share <- shown_share(effects[training$used, , drop = FALSE], core$values, core$time)
    effects <- effects * by_column(share, effects)
    core$values <- core$values - effects[training$used, , drop = FALSE]
  }
  curves <- least_squares(cubic(core$time), core$values)
  residuals <- core$values - cubic(core$time) %*% curves
  intercepts <- random_intercepts(residuals, core$subject)
  mean <- cubic(unit_time(training$time[rows], training$time_range)) %*% curves
  if (!is.null(effects)) mean <- mean + effects[rows, , drop = FALSE]
  subject <- training$subject[rows]
  banded <- function(fit, variance) {
    half_width <- band_half_width(variance, level)
    list(fit = fit, lwr = fit - half_width, upr = fit + half_width)
  }
  stats::setNames(nm = baseline_names, list(
    banded(mean, by_column(colMeans(residuals^2, na.rm = TRUE), mean)),
    banded(
      mean + intercepts$mean[subject, , drop = FALSE], intercepts$variance[subject, , drop = FALSE]
    )
  ))
}

# Coefficients for each column from its observed rows; terms that they cannot
# identify are zero.
least_squares <- function(design, values) {
  coef <- matrix(0, ncol(design), ncol(values))
  incomplete <- colSums(is.na(values)) > 0
  for (columns in c(list(which(!incomplete)), which(incomplete))) {
    if (length(columns) == 0) next
    seen <- !is.na(values[, columns[1]])
    coef[, columns] <- qr.coef(
      qr(design[seen, , drop = FALSE]), values[seen, columns, drop = FALSE]
    )
  }
  replace(coef, is.na(coef), 0)
}

# Each subject's shrunken intercept and the variance of a new value about it, with
# the one-way ANOVA estimates of the two variance components.
random_intercepts <- function(residuals, subject) {
  counts <- rowsum(1 * !is.na(residuals), subject)
  sums <- rowsum(residuals, subject, na.rm = TRUE)
  n <- colSums(counts)
  n_subjects <- colSums(counts > 0)
  between_squares <- colSums(sums^2 / pmax(counts, 1))
  total_squares <- colSums(residuals^2, na.rm = TRUE)
  within <- ifelse(
    n > n_subjects, pmax(total_squares - between_squares, 0) / (n - n_subjects), total_squares / n
  )
  between <- pmax(between_squares - (n_subjects - 1) * within, 0) / (n - colSums(counts^2) / n)
  within <- by_column(within, counts)
  between <- by_column(replace(between, !is.finite(between), 0), counts)
  gain <- between / pmax(within + counts * between, .Machine$double.xmin)
  list(mean = gain * sums, variance = within + between * (1 - gain * counts))
}
