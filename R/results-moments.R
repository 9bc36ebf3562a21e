# Posterior means and variances of trajectories, on the fitted scale. Each
# function takes the splines at some times, and returns `mean` and `variance`
# with a row per time. `subject` holds a position for each row.

# The matrix that an array of the posterior holds for factor q.
of_factor <- function(field, q) matrix(field[, , q], nrow(field), ncol(field))

loading_means <- function(posterior) posterior$inclusion * posterior$slab_mean

loading_variances <- function(posterior) {
  included <- posterior$inclusion
  included * (posterior$slab_variance + (1 - included) * posterior$slab_mean^2)
}

loading_squares <- function(posterior) loading_variances(posterior) + loading_means(posterior)^2

# Under q, scores and curves are independent, and so are a factor's curves.
factor_moments <- function(posterior, subject, splines, with_variance = TRUE,
                           factors = seq_along(posterior$visit_variance)) {
  n_components <- ncol(posterior$score_mean)
  first <- rep(seq_len(n_components), n_components)
  second <- rep(seq_len(n_components), each = n_components)
  band <- if (with_variance) band_rows(splines)
  mean <- matrix(0, nrow(splines), length(factors))
  variance <- if (with_variance) mean
  for (k in seq_along(factors)) {
    q <- factors[k]
    curves <- splines %*% of_factor(posterior$curve_coef, q)
    scores <- of_factor(posterior$score_mean, q)[subject, , drop = FALSE]
    mean[, k] <- rowSums(scores * curves)
    if (with_variance) {
      covariance <- t(of_factor(posterior$score_covariance, q))[subject, , drop = FALSE]
      squares <- scores^2 + covariance[, first == second, drop = FALSE]
      variance[, k] <- rowSums(covariance * curves[, first] * curves[, second]) +
        rowSums(squares * (band %*% of_factor(posterior$curve_band, q)))
    }
  }
  list(mean = mean, variance = if (with_variance) pmax(variance, 0))
}

mean_moments <- function(posterior, columns, splines, with_variance = TRUE) {
  list(
    mean = splines %*% posterior$mean_coef[, columns, drop = FALSE],
    variance = if (with_variance) {
      pmax(band_rows(splines) %*% posterior$mean_band[, columns, drop = FALSE], 0)
    }
  )
}

# Var(a_ij), from the number of times that each subject was measured in `data`.
# Variables that `data` lacks have the prior's variance.
baseline_variances <- function(posterior, data, subject, columns) {
  distinct <- unique(subject)
  rows <- which(data$used & data$subject %in% distinct)
  values <- data$values[rows, match(names(columns), variable_names(data)), drop = FALSE]
  counts <- rowsum(1 * !is.na(values), match(data$subject[rows], distinct))
  prior <- by_column(posterior$baseline_variance[columns], counts)
  variance <- prior / (1 + counts * prior * by_column(posterior$noise_precision[columns], counts))
  unname(variance)[match(subject, distinct), , drop = FALSE]
}

# `columns` are the variables' positions, named. A "credible" variance is that of
# the smooth trajectory; "prediction" adds a new sample's visit and assay noise.
response_moments <- function(posterior, data, subject, columns, splines, interval) {
  with_variance <- interval != "none"
  moments <- mean_moments(posterior, columns, splines, with_variance)
  factors <- factor_moments(posterior, subject, splines, with_variance)
  loadings <- lapply(posterior[c("inclusion", "slab_mean", "slab_variance")], function(field) {
    field[columns, , drop = FALSE]
  })
  b_mean <- loading_means(loadings)
  extended <- nrow(posterior$baseline) > 0
  moments$mean <- moments$mean + tcrossprod(factors$mean, b_mean)
  if (extended) moments$mean <- moments$mean + posterior$baseline[subject, columns, drop = FALSE]
  if (!with_variance) {
    return(moments)
  }
  b_variance <- loading_variances(loadings)
  b_square <- loading_squares(loadings)
  variance <- moments$variance + tcrossprod(factors$variance, b_square) +
    tcrossprod(factors$mean^2, b_variance)
  if (extended) variance <- variance + baseline_variances(posterior, data, subject, columns)
  if (interval == "prediction") {
    noise <- posterior$noise_variance[columns] + drop(b_square %*% posterior$visit_variance)
    variance <- variance + by_column(noise, variance)
  }
  list(mean = moments$mean, variance = variance)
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
