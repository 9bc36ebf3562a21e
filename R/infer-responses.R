# The values and covariances on which the tests of variables rest.

# Each variable's variance in five parts, a column each: the noise, a subject's level, a wander,
# its length, and a line about the middle. The factors bring theirs along their loadings.
total_drift <- function(fit, columns) {
  posterior <- fit$posterior
  noise <- posterior$noise_variance[columns]
  own <- if (has_drift(posterior)) {
    t(posterior$drift[, columns, drop = FALSE])
  } else {
    cbind(0, 0, 0.2, 0, 0.5)
  }
  own <- own[rep_len(seq_len(nrow(own)), length(columns)), , drop = FALSE]
  squares <- loading_squares(loadings_of(posterior, columns))
  shared <- factor_parts_of_variance(fit)
  lengths <- c(0.05, 0.2, 0.8, 0)
  wanders <- noise * own[, 2] * outer(own[, 3], lengths, `==`) +
    squares %*% (shared$wander * outer(shared$length, lengths, `==`))
  cbind(
    noise = noise + c(squares %*% shared$noise),
    level = posterior$baseline_variance[columns] + c(squares %*% shared$level),
    wander = rowSums(wanders), length = lengths[max.col(wanders, "first")],
    slope = noise * own[, 4],
    pivot = own[, 5]
  )
}

# From a factor's rival description if it has one, and else by the moments of its values.
factor_parts_of_variance <- function(fit) {
  drift <- fit$posterior[["factor_drift"]]
  values <- fit$posterior$visit_value
  subject <- fit$data$subject[fit$data$used]
  means <- (rowsum(values, subject) / tabulate(subject))[subject, , drop = FALSE]
  within <- colSums((values - means)^2) / max(length(subject) - max(subject), 1)
  noise <- pmin(fit$posterior$visit_variance, within)
  parts <- data.frame(
    noise, level = pmax(colMeans(values^2) - within, 0), wander = within - noise, length = 0.2
  )
  known <- which(drift[6, ] > 0)
  if (length(known) > 0) {
    drift <- drift[, known, drop = FALSE]
    parts[known, ] <- cbind(drift[6, ] * cbind(1, drift[1, ], drift[2, ]), drift[3, ])
  }
  parts
}

# A bsync_drift per variable, as a row. They are rounded, so that variables share them.
working_kernels <- function(parts) {
  rounded <- function(x, ratio, least) {
    ifelse(x < least, 0, ratio^round(log(pmin(x, 200), ratio)))
  }
  wander <- rounded(parts[, "wander"] / parts[, "noise"], 2.5, 0.15)
  slope <- rounded(parts[, "slope"] / parts[, "noise"], 4, 0.5)
  cbind(
    rounded(parts[, "level"] / parts[, "noise"], 1.8, 0.06), wander,
    ifelse(wander > 0, parts[, "length"], 0.2), slope, ifelse(slope > 0, parts[, "pivot"], 0.5)
  )
}

# Counts as expected log rates, under a law that is the same at every visit. Unlike the log of a
# count, that has the same mean at any depth. `spread` is each column's variance about its `centre`.
blind_log_rates <- function(counts, depth, centre, spread) {
  centre <- by_column(centre, counts)
  spread <- by_column(spread, counts)
  offset <- log(depth)
  z <- centre + (log(counts + 0.5) - offset - centre) * spread / (spread + 1 / (counts + 0.5))
  precision <- 1 / spread
  variance <- 1 / (counts + 0.5 + precision)
  for (step in 1:4) {
    rate <- exp(z + offset + variance / 2)
    variance <- 1 / (rate + precision)
    z <- z + pmin.int(variance * (counts - rate - (z - centre) * precision), 1)
  }
  rescaled(z, centre, variance / spread)
}

# The same for values beyond a limit: `side` is 1 below one, -1 above and else 0.
blind_censored <- function(values, side, centre, spread) {
  centre <- by_column(centre, values)
  sd <- by_column(sqrt(spread), values)
  room <- side * (values - centre) / sd
  hazard <- exp(stats::dnorm(room, log = TRUE) - stats::pnorm(room, log.p = TRUE))
  z <- ifelse(side == 0, values, centre - side * sd * hazard)
  rescaled(z, centre, abs(side) * (1 - room * hazard - hazard^2))
}

# An expected value follows the true one only by the share of its variance that is not `left`.
rescaled <- function(z, centre, left) {
  centre + (z - centre) / by_column(pmax(1 - colMeans(left, na.rm = TRUE), 0.2), z)
}

# The values of named `columns` at these of the visits in use, on the data's scale.
tested_values <- function(fit, columns, rows, parts, shrunken) {
  data <- fit$data
  given <- which(data$used)[rows]
  values <- data$values[given, columns, drop = FALSE]
  counts <- which(holds_counts(data)[columns])
  side <- array(
    c(0, 1, -1)[as.integer(data[["censoring"]][given, columns] %||% 0) + 1], dim(values)
  )
  censored <- if (!is.null(data[["censoring"]])) which(colSums(side != 0) > 0)
  if (length(counts) + length(censored) > 0) {
    means <- fit_splines(fit, data$time[given]) %*% fit$posterior$mean_coef[, columns, drop = FALSE]
    means <- to_original_scale(fit, means, columns)
    centre <- colMeans(means)
    within <- rowSums(parts[, c("noise", "level", "wander"), drop = FALSE])
    spread <- colMeans((means - by_column(centre, means))^2) +
      fit$sd_mean_across_subjects[columns]^2 * within
    of <- function(x, own) x[, own, drop = FALSE]
    values[, counts] <- blind_log_rates(
      of(values, counts), if (length(counts) > 0) depth_of(data, given, columns[counts]) else 1,
      centre[counts], spread[counts]
    )
    values[, censored] <- blind_censored(
      of(values, censored), of(side, censored), centre[censored], spread[censored]
    )
  }
  found <- fit$posterior$cells$outliers
  place <- cbind(match(found$row, rows), match(found$column, columns))
  place <- place[found$probability > 0.5, , drop = FALSE]
  values[place[!is.na(rowSums(place)), , drop = FALSE]] <- NA
  if (shrunken) values - covariate_effects(fit, columns)[given, , drop = FALSE] else values
}
