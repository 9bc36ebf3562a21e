# The robust model's drift: each variable's own deviation within a subject.
#
# `posterior$cells` holds what its posterior rests on, for the rows in use: their
# `time` on [0, 1], `subject` and `covariates`; each variable's `centre` and `scale`;
# the possible `outliers`; the `latent` values of the variables at `latent_columns`; and the
# `persistence` of far values.

has_drift <- function(posterior) !is.null(posterior[["drift"]])

drift_parts <- c("level", "wander", "length", "slope", "pivot")

# The mean variance over these times of the parts that change with time, over the
# noise variance.
moving_drift_ratio <- function(drift, time) {
  d <- stats::setNames(asplit(drift, 1), drift_parts)
  lever_squares <- mean(time^2) - 2 * d$pivot * mean(time) + d$pivot^2
  c(d$wander * ifelse(d$length > 0, 1, mean(time)) + d$slope * lever_squares)
}

# The value of each term but drift and noise, at these of the rows in use.
visit_fits <- function(posterior, rows, columns) {
  cells <- posterior$cells
  regressors <- cbind(
    splines_at(posterior$knots, cells$time[rows]), posterior$visit_value[rows, , drop = FALSE],
    cells$covariates[rows, , drop = FALSE]
  )
  regressors %*% rbind(
    posterior$mean_coef[, columns, drop = FALSE], t(loading_means(loadings_of(posterior, columns))),
    posterior$covariate_coef[, columns, drop = FALSE]
  )
}

# E[z] on the fitted scale, and how much each cell says beside an exact value.
# `columns` are named, and `data` may lack some of them.
latent_values <- function(posterior, data, rows, columns) {
  cells <- posterior$cells
  given <- which(data$used)[rows]
  own <- match_ids(names(columns), variable_names(data))
  values <- data$values[given, own, drop = FALSE]
  values <- values - by_column(cells$centre[columns], values)
  values <- values / by_column(cells$scale[columns], values)
  precision <- array(1, dim(values))
  k <- which(columns %in% cells$latent_columns)
  if (length(k) > 0) {
    seen <- list(
      values = values[, k, drop = FALSE],
      censoring = data[["censoring"]][given, own[k], drop = FALSE]
    )
    seen <- with_soft_cells(seen, data, given, own[k])
    values[, k] <- cells$latent[rows, match(columns[k], cells$latent_columns)] + 0 * seen$values
    precision[, k] <- 1 - ((seen[["censoring"]] %||% 0) > 0) / 2
    k <- k[which(holds_counts(data)[own[k]])]
  }
  if (length(k) > 0) {
    rate <- exp(values[, k, drop = FALSE]) * depth_of(data, given, own[k])
    precision[, k] <- rate / (rate + by_column(posterior$noise_precision[columns[k]], rate))
  }
  precision[is.na(precision)] <- 1 # of a view that lacks the visit, whose values are NA
  place <- cbind(match(cells$outliers$row, rows), match(cells$outliers$column, columns))
  found <- !is.na(rowSums(place))
  values[place[found, , drop = FALSE]] <- cells$outliers$latent[found]
  precision[place[found, , drop = FALSE]] <- 1 - cells$outliers$probability[found]
  list(values = values, precision = precision)
}

# For subjects at times on [0, 1].
drift_moments <- function(posterior, data, subject, time, columns, with_variance) {
  if (anyDuplicated(columns)) {
    distinct <- columns[!duplicated(columns)]
    moments <- drift_moments(posterior, data, subject, time, distinct, with_variance)
    return(lapply(moments, function(x) x[, match(columns, distinct), drop = FALSE]))
  }
  rows <- which(posterior$cells$subject %in% subject)
  latent <- latent_values(posterior, data, rows, columns)
  residuals <- latent$values - visit_fits(posterior, rows, columns)
  smooth_with_levels(residuals, posterior$cells, rows, columns, subject, function(values) {
    smoothed_values(
      values, posterior$cells, rows, subject, time, posterior$drift[, columns],
      if (with_variance) posterior$noise_variance[columns], latent$precision
    )
  })
}

# The moments of drifts at some pairs, from their noisy `values` at these `rows` of the cells.
# Variances need the `noise`.
smoothed_values <- function(values, cells, rows, subject, time, drift, noise, precision = NULL) {
  distinct <- unique(subject)
  # A pair at a visit needs no row of its own.
  visit <- pair_codes(c(cells$subject[rows], subject), c(cells$time[rows], time))
  extra <- which(!duplicated(visit)[-seq_along(rows)])
  at <- match(visit[-seq_along(rows)], visit[c(seq_along(rows), length(rows) + extra)])
  extended <- function(x) if (length(extra) > 0) rbind(x, matrix(NA, length(extra), ncol(x))) else x
  residuals <- list(
    values = extended(values),
    subject = match(c(cells$subject[rows], subject[extra]), distinct) - 1L,
    time = c(cells$time[rows], time[extra]), n_subjects = length(distinct), drift = c(drift)
  )
  moments <- list(mean = .Call(C_smooth_drift, residuals, FALSE)[at, , drop = FALSE])
  if (!is.null(noise)) {
    if (!is.null(precision)) residuals$precision <- extended(precision)
    ratio <- .Call(C_smooth_drift, residuals, TRUE)[at, , drop = FALSE]
    moments$variance <- ratio * by_column(noise, ratio)
  }
  moments
}

# Blends the moments of the factors' curves with those of their descriptions as drifts
# (BSYNC_FACTOR_DRIFT in bayessync.h), and adds the blend's visit `noise`.
with_factor_drift <- function(moments, posterior, subject, time) {
  moments$noise <- posterior$visit_variance
  q <- if (has_drift(posterior)) which(posterior$factor_drift[7, ] > 1e-3)
  if (length(q) == 0 || length(subject) == 0) {
    return(moments)
  }
  drift <- posterior$factor_drift[, q, drop = FALSE]
  rows <- which(posterior$cells$subject %in% subject)
  drifting <- smoothed_values(
    posterior$visit_value[rows, q, drop = FALSE], posterior$cells, rows, subject, time,
    drift[1:5, ], if (!is.null(moments$variance)) drift[6, ]
  )
  weight <- by_column(drift[7, ], drifting$mean)
  gap <- drifting$mean - moments$mean[, q]
  moments$mean[, q] <- moments$mean[, q] + weight * gap
  if (!is.null(moments$variance)) {
    moments$variance[, q] <- (1 - weight) * (moments$variance[, q] + weight * gap^2) +
      weight * drifting$variance
  }
  moments$noise[q] <- moments$noise[q] + drift[7, ] * (drift[6, ] - moments$noise[q])
  moments
}
