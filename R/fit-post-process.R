# From the core's posterior to one that can be read: factors in order, with fixed
# signs and a readable scale, and their curves as orthonormal eigenfunctions.
#
# This adds to the posterior `smooth_variance` (a factor's mean E[h^2] over the
# visits), `eigen_coef` (the eigenfunctions) and `rotation` (from the core's
# scores to theirs).
post_process <- function(result, core, pace = NULL) {
  posterior <- result$posterior
  posterior$pace <- pace
  posterior <- add_variances(posterior, core)
  tidy_up <- garbage_limit(length(core$values))
  tidy_up(length(core$values))
  if (has_drift(posterior)) posterior <- with_unseen_variance(posterior, core$time)
  shares <- overall_shares(variance_parts(posterior))[seq_along(posterior$visit_variance)]
  order <- order(shares, decreasing = TRUE)
  posterior <- slice_posterior(posterior, "factor", order)
  posterior$smooth_variance <- posterior$smooth_variance[order]
  tidy_up(length(core$values))

  loadings <- loading_means(posterior)
  largest <- vapply(seq_along(order), function(q) loadings[which.max(abs(loadings[, q])), q], 0)
  small <- which(largest != 0 & abs(largest) < 1)
  small <- small[any_included(posterior$inclusion[, small, drop = FALSE]) >= 0.5]
  posterior <- negate_factor(posterior, which(largest < 0))
  if (length(small) > 0) {
    gains <- replace(rep(1, length(order)), small, 1 / abs(largest[small]))
    posterior <- scale_loadings(posterior, gains)
  }
  result$posterior <- add_eigenfunctions(posterior)
  result$omega <- result$omega[, order, drop = FALSE]
  result$order <- order
  tidy_up(length(core$values))
  result
}

# What variance_parts() needs beyond the core's fields.
add_variances <- function(posterior, core) {
  at_visits <- factor_moments(posterior, core$subject + 1L, splines_at(posterior$knots, core$time))
  posterior$smooth_variance <- colMeans(at_visits$mean^2 + at_visits$variance)
  posterior$baseline_variance <- 0 * posterior$noise_variance
  if (has_drift(posterior)) add_drift_variances(posterior, core) else posterior
}

add_drift_variances <- function(posterior, core) {
  noise <- posterior$noise_variance
  posterior$baseline_variance <- noise * posterior$drift[match("level", drift_parts), ]
  posterior$drift_variance <- noise * moving_drift_ratio(posterior$drift, core$time)
  if (!is.null(core[["covariates"]])) {
    coef <- posterior$covariate_coef
    covariance <- crossprod(core$covariates) / length(core$time)
    posterior$adjust_variance <- colSums(coef * (covariance %*% coef))
  }
  posterior
}

negate_factor <- function(posterior, q) {
  posterior$slab_mean[, q] <- -posterior$slab_mean[, q]
  posterior$score_mean[, , q] <- -posterior$score_mean[, , q]
  posterior$visit_value[, q] <- -posterior$visit_value[, q]
  posterior
}

# Multiplies each factor's loadings and divides its values, which changes no
# prediction. With few variables, the vague priors on curves drive a factor's
# loadings to 1e-5 and its scores to 1e5; this makes them readable again.
scale_loadings <- function(posterior, gains) {
  # The last dimension of each runs over the factors.
  powers <- c(
    slab_mean = 1, slab_variance = 2, curve_coef = -1, curve_band = -2, visit_value = -1,
    average_band = -2, visit_variance = -2, smooth_variance = -2
  )
  for (name in intersect(names(powers), names(posterior))) {
    field <- posterior[[name]]
    posterior[[name]] <- field * rep(gains^powers[[name]], each = length(field) / length(gains))
  }
  if (has_drift(posterior)) posterior$factor_drift[6, ] <- posterior$factor_drift[6, ] / gains^2
  posterior
}

negate_component <- function(posterior, q, l) {
  posterior$eigen_coef[, l, q] <- -posterior$eigen_coef[, l, q]
  posterior$rotation[, l, q] <- -posterior$rotation[, l, q]
  posterior
}

# With R'R the splines' Gram matrix, R takes coefficients to coordinates in which
# the L2 inner product over clock time is the ordinary one. There, the curves are made
# orthonormal and turned to the principal axes of their scores.
add_eigenfunctions <- function(posterior) {
  pace <- posterior[["pace"]]
  rule <- quadrature(sort(unique(c(unpaced(posterior$knots, pace), pace$clock))))
  splines <- splines_at(posterior$knots, paced(rule$time, pace))
  root <- chol(crossprod(splines * sqrt(rule$weight)))
  integrals <- colSums(splines * rule$weight)
  shape <- dim(posterior$curve_coef)
  posterior$eigen_coef <- array(0, shape)
  posterior$rotation <- array(0, shape[c(2, 2, 3)])
  for (q in seq_len(shape[3])) {
    curves <- svd(root %*% of_factor(posterior$curve_coef, q))
    to_orthonormal <- curves$v * rep(curves$d, each = shape[2])
    scores <- of_factor(posterior$score_mean, q) %*% to_orthonormal
    axes <- svd(less_means(scores), nu = 0, nv = shape[2])$v
    posterior$eigen_coef[, , q] <- backsolve(root, curves$u %*% axes)
    posterior$rotation[, , q] <- to_orthonormal %*% axes
    negative <- which(integrals %*% of_factor(posterior$eigen_coef, q) < 0)
    posterior <- negate_component(posterior, q, negative)
  }
  posterior
}

rotated_scores <- function(posterior, q) {
  of_factor(posterior$score_mean, q) %*% of_factor(posterior$rotation, q)
}

# A list with each subject's covariance of the rotated scores.
rotated_covariances <- function(posterior, q) {
  rotation <- of_factor(posterior$rotation, q)
  L <- nrow(rotation)
  # Both take the subjects' matrices side by side.
  transposed <- function(x) aperm(array(x, c(L, L, length(x) / L^2)), c(2, 1, 3))
  turned <- function(x) crossprod(rotation, matrix(x, L))
  rotated <- turned(transposed(turned(posterior$score_covariance[, , q])))
  lapply(matrix_columns(matrix((c(transposed(rotated)) + rotated) / 2, L^2)), `dim<-`, c(L, L))
}

# The share of each component in the variance of a factor's curves; all zero if
# the curves do not vary.
component_shares <- function(scores) {
  variances <- unname(colSums(less_means(scores)^2))
  if (sum(variances) > 0) variances / sum(variances) else variances
}

# The probability that a column has at least one variable.
any_included <- function(ppi) -expm1(colSums(log1p(-ppi)))
