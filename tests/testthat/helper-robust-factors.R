# The robust model's factors in plain R, with a dense weight matrix over all the visits.

subject_blocks <- function(s) 1 * outer(s$subject, s$subject, `==`)

# sum_j tau_j E[b_ja b_jb] x_j, for a list of x.
summed_over_variables <- function(s, a, b, x) {
  moments <- if (a == b) b_square(s)[, a] else b_mean(s)[, a] * b_mean(s)[, b]
  Reduce(`+`, Map(`*`, noise_precisions(s) * moments, x))
}

# The ELBO's curvature in the values of factors a and b, when the drifts follow the levels that
# `to_levels` takes of each.
followed_curvature <- function(s, a, b, to_levels) {
  seen <- lapply(seq_along(s$variables), function(j) diag(1 * s$seen[, j]))
  absorbing <- summed_over_variables(s, a, b, Map(function(x, v) x - v$P, seen, s$variables))
  summed_over_variables(s, a, b, seen) - crossprod(to_levels[[a]], absorbing) -
    absorbing %*% to_levels[[b]] + crossprod(to_levels[[a]], absorbing %*% to_levels[[b]])
}

best_levels <- function(s, q) {
  absorbed <- lapply(seq_along(s$variables), function(j) s$seen[, j] - rowSums(s$variables[[j]]$P))
  weights <- sweep(subject_blocks(s), 2, summed_over_variables(s, q, q, absorbed), `*`)
  weights / ifelse(rowSums(weights) > 1e-8, rowSums(weights), Inf)
}

# With visit noise of this variance: J, J W, and the diagonal weights that the curves' errors meet.
damped <- function(f, s2) {
  J <- solve(diag(nrow(f$W)) + s2 * f$W)
  list(J = J, W = J %*% f$W, d = 1 / (1 + s2 * f$D), D = f$D / (1 + s2 * f$D))
}

# Z with h = Z zeta, for all the subjects' scores one after another.
score_design <- function(s, f) {
  do.call(cbind, lapply(seq_along(f$scores), function(i) f$psi * (s$subject == i)))
}

block_diagonal <- function(blocks) {
  place <- rep(seq_along(blocks), each = nrow(blocks[[1]]))
  whole <- matrix(0, length(place), length(place))
  for (i in seq_along(blocks)) whole[place == i, place == i] <- blocks[[i]]
  whole
}

robust_curves <- function(s, f, k, response) {
  n_rough <- ncol(s$design) - 2
  for (l in seq_along(f$components)) {
    psi <- f$components[[l]]
    second <- do.call(rbind, lapply(f$scores, function(z) z$cov[l, ] + z$mean[l] * z$mean))
    second <- second[s$subject, , drop = FALSE]
    score <- vapply(f$scores, function(z) z$mean[l], 1)[s$subject]
    prior <- diag(rep(c(psi$linear$precision, psi$smoothing$precision), c(2, n_rough)))
    others <- rowSums((second * f$psi)[, -l, drop = FALSE])
    psi$nu <- list(
      mean = drop(solve(
        crossprod(s$design, (k$W * second[, l]) %*% s$design) + prior,
        crossprod(s$design, response * score - k$W %*% others), tol = 0
      )),
      cov = chol2inv(chol(crossprod(s$design, s$design * k$D * second[, l]) + prior))
    )
    squares <- second_moments(psi$nu)
    psi$smoothing <- updated_variance(psi$smoothing, n_rough, sum(squares[-(1:2)]), 1)
    psi$linear <- updated_variance(psi$linear, 2, sum(squares[1:2]), 1)
    f$psi[, l] <- s$design %*% psi$nu$mean
    f$components[[l]] <- psi
  }
  f
}

# The scores, and with them the factor's mean curve if it has one: a single linear system.
robust_scores <- function(s, f, k, response) {
  f$psi_variance <- sapply(f$components, function(psi) pointwise_variance(s$design, psi$nu))
  Z <- score_design(s, f)
  prior <- 1 + c(t(rowsum(k$D * f$psi_variance, s$subject)))
  covariance <- solve(crossprod(Z, k$W %*% Z) + diag(prior))
  own <- seq_along(prior)
  n_rough <- ncol(s$design) - 2
  if (!is.null(f$average)) {
    prior <- c(prior, rep(c((100 * s$typical)^-2, f$average$smoothing$precision), c(2, n_rough)))
    Z <- cbind(Z, s$design)
  }
  mean <- drop(solve(crossprod(Z, k$W %*% Z) + diag(prior), crossprod(Z, response), tol = 0))
  f$scores <- lapply(split(own, (own - 1) %/% ncol(f$psi)), function(at) {
    list(mean = mean[at], cov = covariance[at, at, drop = FALSE])
  })
  if (!is.null(f$average)) {
    precision <- crossprod(s$design, s$design * k$D) + diag(prior[-own])
    nu <- list(mean = mean[-own], cov = chol2inv(chol(precision)))
    f$average <- list(
      nu = nu, value = drop(s$design %*% nu$mean),
      smoothing = updated_variance(f$average$smoothing, n_rough, sum(second_moments(nu)[-(1:2)]), 1)
    )
  }
  f
}

robust_visit_noise <- function(s, f, c) {
  Z <- score_design(s, f)
  f$smooth <- drop(Z %*% unlist(lapply(f$scores, `[[`, "mean"))) + (f$average$value %||% 0)
  of_scores <- Z %*% block_diagonal(lapply(f$scores, `[[`, "cov")) %*% t(Z)
  squares <- do.call(rbind, lapply(f$scores, second_moments))[s$subject, , drop = FALSE]
  of_curves <- rowSums(squares * f$psi_variance) +
    if (is.null(f$average)) 0 else pointwise_variance(s$design, f$average$nu)
  pull <- function(k) drop(k$J %*% (f$response - f$W %*% f$smooth))
  observed <- function(k) sum(pull(k)^2, (k$W %*% of_scores) * k$W, k$D^2 * of_curves)
  for (step in 1:2) {
    k <- damped(f, f$s2)
    growth <- sqrt(observed(k) / sum(diag(k$W)))
    f$s2 <- max((f$s2 + 1 / max(f$D)) * growth - 1 / max(f$D), 0)
  }
  k <- f$k <- damped(f, f$s2)
  f$eta_terms <- (c(determinant(k$J)$modulus) + sum(1 - diag(k$J)) - f$s2 * observed(k)) / 2
  f$followed_covariance <- k$J %*% of_scores %*% k$J + f$s2 * k$J / c
  f$value <- f$smooth + f$s2 * pull(k)
  f$variance <- diag(f$followed_covariance) + k$d^2 * of_curves
  f
}

# Each factor in turn, from the ELBO's slope where the sweep began.
reference_robust_factors <- function(s, c) {
  factors <- seq_along(s$factors)
  before <- s$f
  pulls <- sapply(
    seq_along(s$variables),
    function(j) s$variables[[j]]$P %*% ifelse(s$seen[, j], s$Y[, j] - s$mu[, j], 0)
  )
  slopes <- pulls %*% (noise_precisions(s) * b_mean(s))
  to_levels <- lapply(factors, best_levels, s = s)
  for (a in factors) {
    f <- s$factors[[a]]
    f$to_levels <- to_levels[[a]]
    f$W <- followed_curvature(s, a, a, to_levels)
    f$D <- drop(s$seen %*% (noise_precisions(s) * b_square(s)[, a]))
    f$response <- slopes[, a] + f$W %*% before[, a]
    for (b in factors) {
      f$response <- f$response -
        summed_over_variables(s, a, b, lapply(s$variables, `[[`, "P")) %*% before[, b] -
        followed_curvature(s, a, b, to_levels) %*% (s$f[, b] - before[, b])
    }
    k <- damped(f, f$s2)
    f <- robust_curves(s, f, k, drop(k$J %*% f$response - k$W %*% (f$average$value %||% (0 * f$D))))
    f <- robust_visit_noise(s, robust_scores(s, f, k, k$J %*% f$response), c)
    s$f[, a] <- f$value
    s$f_square[, a] <- f$value^2 + f$variance
    s$factors[[a]] <- f
  }
  s
}

robust_factor_terms <- function(f, s) {
  average <- if (!is.null(f$average)) {
    squares <- second_moments(f$average$nu)
    gaussian_entropy(f$average$nu) + normal_terms(squares[1:2], 100 * s$typical) +
      variance_terms(f$average$smoothing, length(squares) - 2, sum(squares[-(1:2)]))
  }
  sum(factor_terms(replace(f, "s2", 0), s), average, f$eta_terms)
}

# Draws of a factor's `value`, and of the departure of its `level`, which the drifts follow.
draw_robust_factor <- function(f, s, d) {
  drawn <- draw_smooth(f, s, d)
  smooth <- drawn$h + if (is.null(f$average)) {
    0
  } else {
    d$curve(s$design, f$average$nu, 100 * s$typical, f$average$smoothing)
  }
  of_scores <- score_design(s, f) %*%
    (do.call(rbind, drawn$scores) - unlist(lapply(f$scores, `[[`, "mean")))
  followed <- f$k$J %*% of_scores
  if (f$s2 > 0) followed <- followed + d$gaussian(list(mean = 0, cov = f$s2 * f$k$J))
  value <- f$value + followed + f$k$d * (smooth - f$smooth - of_scores)
  if (f$s2 > 0) d$add(dnorm(value - smooth, 0, sqrt(f$s2), log = TRUE))
  list(value = value, level = f$to_levels %*% followed)
}
