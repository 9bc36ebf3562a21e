# The ELBO of a reference state, twice: term by term as in the paper's Appendix B,
# and by sampling from q.

expected_log <- function(shape, rate) log(rate) - digamma(shape)

inverse_gamma_entropy <- function(shape, rate) {
  shape + log(rate) + lgamma(shape) - (1 + shape) * digamma(shape)
}

# E log p(terms | sigma^2) and the terms of sigma^2 and a.
variance_terms <- function(v, n, squares) {
  if (isTRUE(v$absent)) {
    return(0)
  }
  log_variance <- expected_log(v$shape, v$rate)
  log_a <- expected_log(v$a_shape, v$a_rate)
  -(n * (log(2 * pi) + log_variance) + v$precision * squares) / 2 +
    (-log_a / 2 - lgamma(0.5) - 1.5 * log_variance - v$a_precision * v$precision) +
    (-log(v$A) - lgamma(0.5) - 1.5 * log_a - v$a_precision / v$A^2) +
    inverse_gamma_entropy(v$shape, v$rate) + inverse_gamma_entropy(v$a_shape, v$a_rate)
}

gaussian_entropy <- function(g) c(determinant(2 * pi * exp(1) * g$cov)$modulus) / 2

normal_terms <- function(squares, sd) -sum(log(2 * pi * sd^2) + squares / sd^2) / 2

effect_terms <- function(prior, squares, variances) {
  if (prior == 0) {
    0
  } else {
    normal_terms(squares, sqrt(prior)) + sum(log(2 * pi * exp(1) * variances)) / 2
  }
}

variable_terms <- function(s, j) {
  v <- s$variables[[j]]
  linear <- seq_len(min(2, ncol(v$design)))
  nu <- v$nu
  nu$mean[1] <- nu$mean[1] - v$prior_intercept
  squares <- second_moments(nu)
  variance_terms(v$noise, sum(s$seen[, j]), expected_squares(s, j)) +
    variance_terms(v$smoothing, length(squares[-linear]), sum(squares[-linear])) +
    normal_terms(squares[linear], v$linear_sd[linear]) + gaussian_entropy(nu)
}

factor_terms <- function(f, s) {
  curves <- vapply(f$components, function(psi) {
    squares <- second_moments(psi$nu)
    gaussian_entropy(psi$nu) + variance_terms(
      psi$smoothing, length(squares) - 2, sum(squares[-(1:2)])
    ) +
      variance_terms(psi$linear, 2, sum(squares[1:2])) +
      if (s$robust) 0 else normal_terms(squares[1:2], s$linear_sd)
  }, 1)
  scores <- vapply(
    f$scores, function(z) normal_terms(second_moments(z), 1) + gaussian_entropy(z), 1
  )
  eta_squares <- f$eta_variance^2 * f$squared_pull + f$eta_variance
  sum(curves, scores) + effect_terms(f$s2, eta_squares, f$eta_variance)
}

loading_terms <- function(s) {
  shapes <- omega_shapes(s, 1)
  log_in <- digamma(shapes[[1]]) - digamma(shapes[[1]] + shapes[[2]])
  log_out <- digamma(shapes[[2]]) - digamma(shapes[[1]] + shapes[[2]])
  x_log_x <- function(x) ifelse(x > 0, x * log(x), 0)
  omega <- (s$beta_prior[1] - shapes[[1]]) * log_in + (s$beta_prior[2] - shapes[[2]]) * log_out +
    lbeta(shapes[[1]], shapes[[2]]) - lbeta(s$beta_prior[1], s$beta_prior[2])
  sum(
    s$ppi * (log(s$slab_variance) + 1 - s$slab_mean^2 - s$slab_variance) / 2,
    s$ppi * log_in + (1 - s$ppi) * log_out - x_log_x(s$ppi) - x_log_x(1 - s$ppi),
    if (s$own_omega) omega else omega[!duplicated(s$view), ]
  )
}

reference_elbo <- function(s) {
  sum(
    vapply(seq_along(s$variables), variable_terms, 1, s = s),
    vapply(s$factors, factor_terms, 1, s = s), loading_terms(s)
  )
}

# Functions that make `n` draws from a part of q, with a column per draw, and add their
# log p - log q to a running total.
samplers <- function(n) {
  total <- numeric(n)
  add <- function(x) total <<- colSums(matrix(x, ncol = n)) + total
  inverse_gamma <- function(x, shape, rate) dgamma(1 / x, shape, rate, log = TRUE) - 2 * log(x)
  draw_sd <- function(v) {
    a <- 1 / rgamma(n, v$a_shape, v$a_rate)
    x <- 1 / rgamma(n, v$shape, v$rate)
    add(inverse_gamma(x, 0.5, 1 / a) + inverse_gamma(a, 0.5, v$A^-2) -
      inverse_gamma(x, v$shape, v$rate) - inverse_gamma(a, v$a_shape, v$a_rate))
    sqrt(x)
  }
  draw_gaussian <- function(g) {
    root <- chol(g$cov)
    z <- matrix(rnorm(n * nrow(root)), ncol = n)
    add(log(diag(root)) - dnorm(z, log = TRUE))
    g$mean + crossprod(root, z)
  }
  draw_curve <- function(design, g, linear_sd, smoothing, intercept = 0) {
    nu <- draw_gaussian(g)
    add(dnorm(nu[1:2, ], c(intercept, 0), linear_sd, log = TRUE))
    add(dnorm(nu[-(1:2), ], 0, rep(draw_sd(smoothing), each = nrow(nu) - 2), log = TRUE))
    design %*% nu
  }
  draw_effects <- function(prior, mean, variance) {
    x <- matrix(rnorm(n * length(variance), mean, sqrt(variance)), ncol = n)
    if (prior > 0) {
      add(dnorm(x, 0, sqrt(prior), log = TRUE) - dnorm(x, mean, sqrt(variance), log = TRUE))
    }
    x
  }
  list(
    n = n, add = add, total = function() total, sd = draw_sd, gaussian = draw_gaussian,
    curve = draw_curve, effects = draw_effects
  )
}

draw_smooth <- function(f, s, d) {
  scores <- lapply(f$scores, d$gaussian)
  for (z in scores) d$add(dnorm(z, log = TRUE))
  h <- Reduce(`+`, lapply(seq_along(f$components), function(l) {
    psi <- f$components[[l]]
    linear_sd <- if (s$robust) rep(d$sd(psi$linear), each = 2) else s$linear_sd
    d$curve(s$design, psi$nu, linear_sd, psi$smoothing) *
      t(sapply(scores, function(z) z[l, ]))[s$subject, ]
  }))
  list(scores = scores, h = h)
}

draw_factors <- function(s, d) {
  lapply(s$factors, function(f) {
    h <- draw_smooth(f, s, d)$h
    h + d$effects(f$s2, f$eta_variance * (f$response - f$weight * h), f$eta_variance)
  })
}

# For each variable, a row per factor. Each view's variables share their omega.
draw_loadings <- function(s, d) {
  shapes <- omega_shapes(s, 1)
  size <- d$n * ncol(s$ppi)
  omegas <- lapply(match(unique(s$view), s$view), function(j) {
    omega <- rbeta(size, shapes[[1]][j, ], shapes[[2]][j, ])
    d$add(dbeta(omega, s$beta_prior[1], s$beta_prior[2], log = TRUE) -
      dbeta(omega, shapes[[1]][j, ], shapes[[2]][j, ], log = TRUE))
    omega
  })
  lapply(seq_along(s$variables), function(j) {
    gamma <- rbinom(size, 1, s$ppi[j, ])
    slab_sd <- sqrt(s$slab_variance[j, ])
    slab <- rnorm(size, s$slab_mean[j, ], slab_sd)
    d$add(dbinom(gamma, 1, omegas[[s$view[j]]], log = TRUE) -
      dbinom(gamma, 1, s$ppi[j, ], log = TRUE) +
      gamma * (dnorm(slab, log = TRUE) - dnorm(slab, s$slab_mean[j, ], slab_sd, log = TRUE)))
    matrix(gamma * slab, ncol = d$n)
  })
}

factor_parts <- function(values, loadings) {
  Reduce(`+`, lapply(seq_along(values), function(q) sweep(values[[q]], 2, loadings[q, ], `*`)))
}

# `n` draws of log p(y, theta) - log q(theta).
sampled_log_ratios <- function(s, n) {
  d <- samplers(n)
  values <- draw_factors(s, d)
  loadings <- draw_loadings(s, d)
  for (j in seq_along(s$variables)) {
    v <- s$variables[[j]]
    fitted <- d$curve(v$design, v$nu, v$linear_sd, v$smoothing, v$prior_intercept) +
      factor_parts(values, loadings[[j]])
    seen <- s$seen[, j]
    d$add(dnorm(s$Y[seen, j], fitted[seen, ], rep(d$sd(v$noise), each = sum(seen)), log = TRUE))
  }
  d$total()
}
