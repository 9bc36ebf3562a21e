# Posterior means and variances of trajectories, on the fitted scale. Each
# function takes the splines at some times, and returns `mean` and `variance`
# with a row per time. `subject` holds a position for each row.

# The matrix that an array of the posterior holds for factor q.
of_factor <- function(field, q) matrix(field[, , q], nrow(field), ncol(field))

loadings_of <- function(posterior, columns) {
  lapply(posterior[c("inclusion", "slab_mean", "slab_variance")], function(field) {
    field[columns, , drop = FALSE]
  })
}

loading_means <- function(posterior) posterior$inclusion * posterior$slab_mean

loading_variances <- function(posterior) {
  included <- posterior$inclusion
  included * (posterior$slab_variance + (1 - included) * posterior$slab_mean^2)
}

# About its estimate, were the variable a member. One that is left out may still have a small one.
loading_errors <- function(posterior) {
  sqrt(posterior$slab_variance + ((1 - posterior$inclusion) * posterior$slab_mean)^2)
}

loading_squares <- function(posterior) {
  posterior$inclusion * (posterior$slab_variance + posterior$slab_mean^2)
}

# Under q, scores and curves are independent, and so are a factor's curves. So a
# subject's trajectory is a curve too, with spline coefficients and a band.
factor_moments <- function(posterior, subject, splines, with_variance = TRUE,
                           factors = seq_along(posterior$visit_variance)) {
  distinct <- unique(subject)
  # `coef` has a column per distinct subject.
  at_rows <- function(basis, coef) {
    if (length(distinct) == 1) {
      return(basis %*% coef)
    }
    rowSums(basis * t(coef)[match(subject, distinct), , drop = FALSE])
  }
  band <- if (with_variance) band_rows(splines)
  mean <- matrix(0, nrow(splines), length(factors))
  variance <- if (with_variance) mean
  for (k in seq_along(factors)) {
    curves <- of_factor(posterior$curve_coef, factors[k])
    scores <- t(matrix(posterior$score_mean[distinct, , factors[k]], ncol = ncol(curves)))
    mean[, k] <- at_rows(splines, curves %*% scores)
    if (with_variance) {
      covariance <- matrix(posterior$score_covariance[, distinct, factors[k]], ncol(curves)^2)
      squares <- scores^2 + covariance[diag(ncol(curves)) == 1, , drop = FALSE]
      own <- outer_bands(curves) %*% covariance +
        of_factor(posterior$curve_band, factors[k]) %*% squares
      variance[, k] <- pmax.int(at_rows(band, own), 0)
    }
  }
  list(mean = mean, variance = variance)
}

mean_moments <- function(posterior, columns, splines, with_variance = TRUE) {
  list(
    mean = splines %*% posterior$mean_coef[, columns, drop = FALSE],
    variance = if (with_variance) {
      pmax(band_rows(splines) %*% posterior$mean_band[, columns, drop = FALSE], 0)
    }
  )
}

# Times by factors. A factor is a departure from the average subject, whom a sample gives only
# roughly. A variable's mean curve makes up for that error, so its trajectories are free of it.
average_variances <- function(posterior, splines, q) {
  if (has_drift(posterior)) {
    return(pmax(band_rows(splines) %*% posterior$average_band[, q, drop = FALSE], 0))
  }
  variances <- lapply(q, function(k) {
    scores <- of_factor(posterior$score_mean, k)
    curves <- splines %*% of_factor(posterior$curve_coef, k)
    rowSums(curves %*% crossprod(scores) * curves) / nrow(scores) / max(nrow(scores) - 1, 1)
  })
  matrix(unlist(variances), nrow(splines))
}

# The population's mean is also in doubt because the subjects' factors are a sample.
population_moments <- function(posterior, columns, splines, with_variance) {
  moments <- mean_moments(posterior, columns, splines, with_variance)
  if (with_variance) {
    sampling <- average_variances(posterior, splines, seq_along(posterior$visit_variance))
    squares <- loading_squares(loadings_of(posterior, columns))
    moments$variance <- moments$variance + tcrossprod(sampling, squares)
  }
  moments
}

# What response_moments() needs of some pairs, whatever the variables. `time` is on
# [0, 1], and `covariates` has a row per pair if the fit is adjusted, with NA where unknown.
at_pairs <- function(posterior, subject, time, with_variance, covariates = NULL,
                     splines = splines_at(posterior$knots, time)) {
  if (with_variance) splines <- with_band_rows(splines)
  curves <- factor_moments(posterior, subject, splines, with_variance)
  list(
    subject = subject, time = time, splines = splines, covariates = covariates, curves = curves,
    factors = with_factor_drift(curves, posterior, subject, time)
  )
}

# `columns` are the variables' positions, named. A "credible" variance is that of
# the smooth trajectory; "prediction" adds a new sample's visit and assay noise.
response_moments <- function(posterior, data, pairs, columns, interval) {
  with_variance <- interval != "none"
  of_means <- if (interval == "prediction" && has_drift(posterior)) {
    population_moments
  } else {
    mean_moments
  }
  moments <- of_means(posterior, columns, pairs$splines, with_variance)
  factors <- pairs$factors
  loadings <- loadings_of(posterior, columns)
  own <- if (has_drift(posterior)) {
    drift_moments(posterior, data, pairs$subject, pairs$time, columns, with_variance)
  } else if (has_subject_levels(posterior)) {
    level_moments(posterior, data, pairs$subject, columns, with_variance)
  }
  mean <- moments$mean + tcrossprod(factors$mean, loading_means(loadings)) + (own$mean %||% 0)
  if (!is.null(pairs$covariates)) {
    effects <- posterior$covariate_coef[, columns, drop = FALSE]
    mean <- mean + zero_unknown(pairs$covariates) %*% effects
  }
  if (!with_variance) {
    return(list(mean = mean))
  }
  b_square <- loading_squares(loadings)
  variance <- moments$variance + tcrossprod(factors$variance, b_square) +
    tcrossprod(factors$mean^2, loading_variances(loadings)) + (own$variance %||% 0)
  if (interval == "prediction") {
    noise <- posterior$noise_variance[columns] + drop(b_square %*% factors$noise)
    variance <- variance + by_column(noise, variance) +
      unknown_covariate_variance(posterior, pairs$covariates, columns)
  }
  list(mean = mean, variance = variance)
}

# A sample whose plate is unknown varies as the fit's samples did by theirs.
unknown_covariate_variance <- function(posterior, covariates, columns) {
  if (!anyNA(covariates)) {
    return(0)
  }
  unknown <- is.na(covariates)
  fitted <- posterior$cells[["fitted_covariates"]] %||% posterior$cells$covariates
  pattern <- Reduce(pair_codes, matrix_columns(unknown))
  distinct <- which(!duplicated(pattern))
  variances <- lapply(distinct, function(row) {
    coef <- posterior$covariate_coef[unknown[row, ], columns, drop = FALSE]
    colMeans((fitted[, unknown[row, ], drop = FALSE] %*% coef)^2)
  })
  do.call(rbind, variances)[match(pattern, pattern[distinct]), , drop = FALSE]
}

band_half_width <- function(variance, level = 0.95) stats::qnorm((1 + level) / 2) * sqrt(variance)

# The ellipse of two scores. With one component it is flat, along the x axis.
score_ellipse <- function(scores, covariance, components = 1:2, level = 0.95, n_points = 100) {
  padded <- rbind(cbind(covariance, 0), 0)
  axes <- eigen(padded[components, components], symmetric = TRUE)
  angle <- seq(0, 2 * pi, length.out = n_points)
  radii <- sqrt(stats::qchisq(level, 2) * pmax(axes$values, 0))
  points <- cbind(radii[1] * cos(angle), radii[2] * sin(angle)) %*% t(axes$vectors)
  centre <- c(scores, 0)[components]
  structure(points + by_column(centre, points), dimnames = list(NULL, c("x", "y")))
}
