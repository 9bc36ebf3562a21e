# The robust model in slow, plain R: a dense covariance per variable, and no filter.
# It takes from the core its start and its discrete choices: each variable's kernel, the cells
# that may be outliers and those that are missing but latent. It does every update itself.

drift_covariance <- function(drift, subject, time) {
  gaps <- abs(outer(time, time, `-`))
  wander <- if (drift[3] > 0) exp(-gaps / drift[3]) else outer(time, time, pmin)
  same <- outer(subject, subject, `==`)
  same * (drift[1] + drift[2] * wander + drift[4] * tcrossprod(time - drift[5]))
}

# P = (I + K)^-1 over the observed cells, and 0 elsewhere.
with_kernel <- function(s, j, drift) {
  seen <- s$seen[, j]
  v <- s$variables[[j]]
  v$drift <- drift
  v$K <- drift_covariance(drift, s$subject, s$time)[seen, seen]
  v$P <- matrix(0, length(seen), length(seen))
  v$P[seen, seen] <- solve(diag(sum(seen)) + v$K)
  s$variables[[j]] <- v
  s
}

# `side` is 1 for a value below its limit and -1 for one above.
robust_scales <- function(x, side) {
  side <- side[!is.na(x)]
  x <- x[!is.na(x)]
  deviations <- x - median(x)
  spread <- 1.4826 * median(abs(deviations[deviations != 0]))
  clipped <- pmin(pmax(deviations, -4 * spread), 4 * spread)
  sd <- sqrt(mean((clipped - mean(clipped))^2))
  if (any(side != 0)) {
    ends <- data.frame(low = ifelse(side > 0, NA, clipped), high = ifelse(side < 0, NA, clipped))
    sd <- survival::survreg(
      survival::Surv(low, high, type = "interval2") ~ 1, ends,
      dist = "gaussian", rel.tolerance = 1e-13
    )$scale
  }
  c(median = median(x), spread = spread, sd = sd)
}

robust_state <- function(core, settings, start) {
  p <- ncol(core$values)
  view <- (core$view %||% integer(p)) + 1
  counts <- (core$family %||% 0)[view] == 1
  depth <- if (any(counts)) core$depth[, view]
  first <- core$values
  first[, counts] <- log((first[, counts] + 0.5) / depth[, counts])
  side <- array(c(0, 1, -1)[as.integer(core$censoring %||% raw(1)) + 1], dim(first))
  limit_sd <- core[["limit_sd"]] %||% numeric(p)
  firm <- replace(first, side != 0 & limit_sd[col(first)] > 0, NA)
  scales <- sapply(seq_len(p), function(j) robust_scales(firm[, j], side[, j] * !limit_sd[j]))
  sds <- ifelse(counts, pmax(scales["sd", ], 1), scales["sd", ])
  s <- reference_state(
    core, settings, start, sds
  )
  s[c("time", "view", "counts", "depth", "scales")] <- list(core$time, view, counts, depth, scales)
  s$scales["spread", counts] <- pmax(scales["spread", counts], 0.5)
  s$observed <- core$values
  s[c("side", "limit_sd")] <- list(side, limit_sd)
  s$eligible <- s$seen & s$side == 0
  s$always_latent <- s$seen & (s$side != 0 | counts[col(first)])
  s$Y[, counts | colSums(s$side != 0) > 0] <- start$latent
  cells <- t(start$outliers[1:2, , drop = FALSE]) + 1
  s$Y[cells] <- start$outliers[4, ]
  s$outlier <- s$z_variance <- s$cell_elbo <- s$z_fit <- s$z_spread <- s$z_sound <-
    s$z_sound_variance <- array(0, dim(first))
  s$n_outliers <- matrix(start$outlier_rate[, , 1] - 0.3, nrow(first))
  s$term <- core$covariate_term
  s$local_coef <- start$covariate_coef[tail(seq_along(s$term), sum(core$n_local)), , drop = FALSE]
  X <- core[["covariates"]] %||% matrix(0, nrow(first), 0)
  splines <- splines::splineDesign(start$knots, core$time)
  average <- start$average[seq_len(ncol(splines)), , drop = FALSE]
  s$mu <- s$mu + X %*% start$covariate_coef - splines %*% tcrossprod(average, b_mean(s))
  s$f <- s$f + splines %*% average
  s$anchored <- all(start$mean_prior[3, , ] == 0)
  s$typical <- exp(mean(log(sds)))
  for (q in seq_along(s$factors)) {
    s$factors[[q]]$average <- if (!s$anchored) {
      list(
        value = drop(splines %*% average[, q]),
        smoothing = variance_at(start$average[ncol(splines) + 1, q], 3 * s$typical)
      )
    }
  }
  for (j in seq_len(p)) {
    s$variables[[j]]$design <- cbind(splines %*% start$mean_design, X)
    s$variables[[j]] <- with_own_priors(s$variables[[j]], s, start, j, sds[j])
    s <- with_kernel(s, j, start$drift[, j])
  }
  s
}

# Gives each of a variable's own coefficients a prior `centre`, and a `block`: 0 if its precision
# is `fixed`, and else its place among the `learnt` variances. Means' coefficients share a variance
# if they share their prior's scale.
with_own_priors <- function(v, s, start, j, sd) {
  prior <- start$mean_prior[, , j]
  scales <- unique(prior[3, prior[3, ] > 0])
  own <- match(prior[3, ], scales, 0)
  v$centre <- c(prior[1, ] + c(s$scales["median", j], 0 * own[-1]), 0 * s$term)
  v$fixed <- prior[2, own == 0]
  v$block <- c(own, length(scales) + match(s$term, unique(s$term)))
  v$learnt <- c(
    Map(variance_at, prior[2, match(scales, prior[3, ])], scales^-0.5),
    lapply(start$covariate_precision[, j], variance_at, sd)
  )
  v
}

own_precisions <- function(v) c(v$fixed, vapply(v$learnt, `[[`, 1, "precision")[v$block])

own_squares <- function(v) (v$nu$mean - v$centre)^2 + diag(v$nu$cov)

block_squares <- function(v) {
  vapply(seq_along(v$learnt), function(k) sum(own_squares(v)[v$block == k]), 1)
}

# z less all but the drift and the noise.
drift_residual <- function(s, j) {
  ifelse(s$seen[, j], s$Y[, j] - s$mu[, j] - s$f %*% b_mean(s)[j, ], 0)
}

rate_shapes <- function(s) {
  n_cells <- t(rowsum(t(1 * s$eligible), s$view))
  list(0.3 + s$n_outliers, 10 + n_cells - s$n_outliers)
}

# For a count, the log probability of the cell in row m.
outlier_log_density <- function(s, j, y, m) {
  if (s$counts[j]) {
    ends <- log(c(y, y + 1) / s$depth[m, j])
    return(log(diff(pcauchy(ends, s$scales["median", j], 3 * s$scales["spread", j]))))
  }
  dcauchy(y, s$scales["median", j], 3 * s$scales["spread", j], log = TRUE)
}

# Each gives q(z)'s mean and variance, and E[log p(y | z) - log q(z)].
count_posterior <- function(y, depth, fit, spread) {
  moments <- function(rate) c(fit + spread * (y - rate), 1 / (1 / spread + rate))
  excess <- function(x) x - log(depth) - sum(moments(exp(x)) * c(1, 0.5))
  rate <- exp(uniroot(excess, c(-60, 20), tol = 1e-13)$root)
  z <- moments(rate)
  c(z, y * (z[1] + log(depth)) - rate - lfactorial(y) + log(2 * pi * exp(1) * z[2]) / 2, 0)
}

# A soft limit's moments are found by quadrature.
censored_posterior <- function(limit, side, fit, spread, limit_sd) {
  if (limit_sd > 0) {
    z <- fit + sqrt(spread) * seq(-12, 12, 0.01)
    chance <- pnorm(side * (limit - z) / limit_sd)
    q <- proportions(dnorm(z, fit, sqrt(spread)) * chance)
    mean <- sum(q * z)
    return(
      c(mean, sum(q * (z - mean)^2), sum(q * log(chance * (z[2] - z[1]) / q), na.rm = TRUE), 0)
    )
  }
  room <- side * (limit - fit) / sqrt(spread)
  hazard <- dnorm(room) / pnorm(room)
  c(
    fit - side * sqrt(spread) * hazard, spread * (1 - room * hazard - hazard^2),
    log(sqrt(2 * pi * exp(1) * spread) * pnorm(room)) - room * hazard / 2, 0
  )
}

# `sound` is the q(z) of the cell if it is no outlier.
outlier_posterior <- function(sound, log_density, log_odds, fit, spread) {
  as_sound <- sound[3] + dnorm(sound[1], fit, sqrt(spread), log = TRUE) - sound[2] / (2 * spread)
  odds <- log_odds + log_density - as_sound
  w <- plogis(c(odds, -odds))
  entropy <- -sum(w * plogis(c(odds, -odds), log.p = TRUE))
  c(
    sum(w * c(fit, sound[1])), sum(w * c(spread, sound[2])) + prod(w) * (sound[1] - fit)^2,
    sum(w * c(log_density + log(2 * pi * exp(1) * spread) / 2, sound[3])) + entropy, w[1]
  )
}

reference_latent <- function(s, j, suspects, log_odds) {
  v <- s$variables[[j]]
  for (m in intersect(order(s$time), which(s$always_latent[, j] | suspects[, j]))) {
    fit <- s$Y[m, j] - sum(v$P[m, ] * drift_residual(s, j)) / v$P[m, m]
    spread <- 1 / (v$noise$precision * v$P[m, m])
    y <- s$observed[m, j]
    sound <- if (s$counts[j]) {
      count_posterior(y, s$depth[m, j], fit, spread)
    } else if (s$side[m, j] != 0) {
      censored_posterior(y, s$side[m, j], fit, spread, s$limit_sd[j])
    } else {
      c(y, 0, 0, 0)
    }
    cell <- sound
    if (suspects[m, j]) {
      cell <- outlier_posterior(sound, outlier_log_density(s, j, y, m), log_odds[m], fit, spread)
    }
    parts <- c(
      "Y", "z_variance", "cell_elbo", "outlier", "z_fit", "z_spread", "z_sound", "z_sound_variance"
    )
    for (k in seq_along(parts)) s[[parts[k]]][m, j] <- c(cell, fit, spread, sound)[k]
  }
  s
}

# What q's uncertainty about factor q adds to the squares of variable j, per unit of E[b^2]. The
# drift follows the factor's levels, through `to_levels`.
factor_charge <- function(s, j, q) {
  f <- s$factors[[q]]
  absorbing <- diag(1 * s$seen[, j]) - s$variables[[j]]$P
  relief <- absorbing %*% f$to_levels
  sum(s$seen[, j] * (s$f_square[, q] - s$f[, q]^2)) -
    sum((2 * relief - crossprod(f$to_levels, relief)) * f$followed_covariance)
}

drift_squares <- function(s, j) {
  v <- s$variables[[j]]
  r <- drift_residual(s, j)
  sum(
    r * (v$P %*% r), crossprod(v$design, v$P %*% v$design) * v$nu$cov,
    diag(v$P) * s$z_variance[, j],
    (b_square(s) - b_mean(s)^2)[j, ] * colSums(s$f * (v$P %*% s$f)),
    b_square(s)[j, ] * vapply(seq_along(s$factors), factor_charge, 1, s = s, j = j)
  )
}

# The joint coefficients, each local one alone, and the joint ones again.
factorised_gaussian <- function(precision, shift, local) {
  joint <- seq_len(length(shift) - length(local))
  nu <- list(mean = c(0 * joint, local), cov = 0 * precision)
  for (own in c(list(joint), length(joint) + seq_along(local), list(joint))) {
    pull <- shift[own] - precision[own, -own, drop = FALSE] %*% nu$mean[-own]
    nu$cov[own, own] <- solve(precision[own, own])
    nu$mean[own] <- nu$cov[own, own] %*% pull
  }
  nu
}

reference_drift_variable <- function(s, j, log_odds, c) {
  v <- s$variables[[j]]
  tau <- v$noise$precision
  prior <- own_precisions(v)
  shift <- tau * crossprod(v$design, v$P %*% (drift_residual(s, j) + s$mu[, j])) + prior * v$centre
  precision <- tau * crossprod(v$design, v$P %*% v$design) + diag(prior)
  v$nu <- factorised_gaussian(precision, shift, s$local_coef[, j])
  s$local_coef[, j] <- tail(v$nu$mean, nrow(s$local_coef))
  s$mu[, j] <- v$design %*% v$nu$mean
  for (q in seq_along(s$factors)) {
    f <- s$f[, q]
    information <- sum(f * (v$P %*% f), factor_charge(s, j, q))
    partial <- drift_residual(s, j) + f * b_mean(s)[j, q]
    s <- with_loading(s, j, q, tau * information, tau * sum(f * (v$P %*% partial)), log_odds[q], c)
  }
  s$variables[[j]] <- v
  v$noise <- updated_variance(v$noise, sum(s$seen[, j]), drift_squares(s, j), c)
  v$learnt <- Map(
    updated_variance, v$learnt, tabulate(v$block, length(v$learnt)), block_squares(v), 1
  )
  s$variables[[j]] <- v
  s
}

reference_drift_pass <- function(s, c, suspects, drift = NULL) {
  shapes <- omega_shapes(s, c)
  log_odds <- digamma(shapes[[1]]) - digamma(shapes[[2]])
  rates <- rate_shapes(s)
  for (j in seq_along(s$variables)) {
    if (!is.null(suspects)) {
      s <- reference_latent(
        s, j, suspects, (digamma(rates[[1]]) - digamma(rates[[2]]))[, s$view[j]]
      )
    }
    s <- reference_drift_variable(s, j, log_odds[j, ], c)
    if (!is.null(drift) && any(drift[, j] != s$variables[[j]]$drift)) {
      s <- with_kernel(s, j, drift[, j])
      s$n_moves <- sum(s$n_moves, 1)
      noise <- s$variables[[j]]$noise
      s$variables[[j]]$noise <- updated_variance(noise, sum(s$seen[, j]), drift_squares(s, j), 1)
    }
  }
  if (!is.null(suspects)) s$n_outliers <- t(rowsum(t(s$outlier), s$view))
  s
}

# `after` is the core's state after the same sweep.
reference_robust_sweep <- function(s, temperature, after) {
  s <- reference_robust_factors(s, 1 / temperature)
  suspects <- replace(array(FALSE, dim(s$Y)), t(after$outliers[1:2, , drop = FALSE]) + 1, TRUE)
  s <- reference_drift_pass(s, 1 / temperature, suspects, after$drift)
  reference_drift_pass(s, 1 / temperature, NULL)
}

# For each axis of the kernels: the prior's counts, and how often each position is taken.
kernel_counts <- function(s) {
  drift <- sapply(s$variables, `[[`, "drift")
  p <- ncol(drift)
  keys <- list(drift[1, ], drift[2, ] * (1 + drift[3, ]), drift[4, ] * (1 + drift[5, ]))
  priors <- list(rep(1 + p / 9, 9), rep(1 + p / 25, 25), c(1 + 10 * p, rep(1, 12)))
  Map(keys, priors, f = function(key, prior) {
    list(prior = prior, taken = tabulate(match(key, unique(c(0, key))), length(prior)))
  })
}

robust_elbo <- function(s) {
  variables <- vapply(seq_along(s$variables), function(j) {
    v <- s$variables[[j]]
    sum(
      variance_terms(v$noise, sum(s$seen[, j]), drift_squares(s, j)), gaussian_entropy(v$nu),
      -determinant(diag(nrow(v$K)) + v$K)$modulus / 2,
      normal_terms(own_squares(v)[v$block == 0], v$fixed^-0.5),
      unlist(Map(variance_terms, v$learnt, tabulate(v$block, length(v$learnt)), block_squares(v)))
    )
  }, 1)
  log_beta <- function(x) sum(lgamma(x)) - lgamma(sum(x))
  kernels <- vapply(
    kernel_counts(s), function(k) log_beta(k$prior + k$taken) - log_beta(k$prior), 1
  )
  rates <- rate_shapes(s)
  sum(
    variables, kernels, s$cell_elbo, lbeta(rates[[1]], rates[[2]]) - lbeta(0.3, 10),
    vapply(s$factors, robust_factor_terms, 1, s = s), loading_terms(s)
  )
}

# Draws variable j's z, and adds log p(y | z) - log q(z). `rate` has a row per visit.
draw_latent <- function(s, j, rate, d) {
  n <- ncol(rate)
  z <- matrix(s$Y[, j], nrow(s$Y), n)
  for (m in which(s$seen[, j])) {
    y <- s$observed[m, j]
    fit <- s$z_fit[m, j]
    sd <- sqrt(s$z_spread[m, j])
    if (s$side[m, j] != 0) {
      mass <- pnorm(s$side[m, j] * (y - fit) / sd)
      z[m, ] <- fit + s$side[m, j] * sd * qnorm(runif(n) * mass)
      d$add(log(mass) - dnorm(z[m, ], fit, sd, log = TRUE))
      next
    }
    own <- c(s$z_sound[m, j], sqrt(s$z_sound_variance[m, j]))
    sound <- if (s$counts[j]) rnorm(n, own[1], own[2]) else y
    as_sound <- log1p(-rate[m, ]) - log1p(-s$outlier[m, j]) + if (s$counts[j]) {
      dpois(y, s$depth[m, j] * exp(sound), log = TRUE) - dnorm(sound, own[1], own[2], log = TRUE)
    } else {
      0
    }
    out <- runif(n) < s$outlier[m, j]
    z[m, ] <- ifelse(out, rnorm(n, fit, sd), sound)
    as_outlier <- log(rate[m, ] / s$outlier[m, j]) + outlier_log_density(s, j, y, m) -
      dnorm(z[m, ], fit, sd, log = TRUE)
    d$add(ifelse(out, as_outlier, as_sound))
  }
  z
}

# Draws of log p - log q, with the drift drawn too: a = L u for K = L L'.
sampled_robust_ratios <- function(s, n) {
  d <- samplers(n)
  factors <- lapply(s$factors, draw_robust_factor, s, d)
  values <- lapply(factors, `[[`, "value")
  levels <- lapply(factors, `[[`, "level")
  loadings <- draw_loadings(s, d)
  shapes <- rate_shapes(s)
  rates <- lapply(seq_len(ncol(shapes[[1]])), function(k) {
    rate <- matrix(rbeta(n * nrow(s$Y), shapes[[1]][, k], shapes[[2]][, k]), ncol = n)
    d$add(
      dbeta(rate, 0.3, 10, log = TRUE) - dbeta(rate, shapes[[1]][, k], shapes[[2]][, k], log = TRUE)
    )
    rate
  })
  for (k in kernel_counts(s)) {
    gammas <- matrix(rgamma(n * length(k$prior), k$prior + k$taken), ncol = n)
    log_shares <- log(sweep(gammas, 2, colSums(gammas), `/`))
    dirichlet <- function(a) lgamma(sum(a)) - sum(lgamma(a)) + colSums((a - 1) * log_shares)
    d$add(colSums(k$taken * log_shares) + dirichlet(k$prior) - dirichlet(k$prior + k$taken))
  }
  for (j in seq_along(s$variables)) {
    v <- s$variables[[j]]
    seen <- s$seen[, j]
    nu <- d$gaussian(v$nu)
    sds <- do.call(rbind, c(lapply(v$fixed^-0.5, rep, n), lapply(v$learnt, d$sd)[v$block]))
    d$add(dnorm(nu, v$centre, sds, log = TRUE))
    left <- (draw_latent(s, j, rates[[s$view[j]]], d) - v$design %*% nu)[seen, ]
    axes <- eigen(v$K, symmetric = TRUE)
    root <- axes$vectors %*% diag(sqrt(pmax(axes$values, 0)))
    spread <- 1 / (1 + colSums(root^2))
    sigma <- rep(d$sd(v$noise), each = sum(seen))
    followed <- s$f %*% loadings[[j]] + factor_parts(levels, loadings[[j]])
    centre <- spread * crossprod(root, left - followed[seen, ])
    u <- centre + sigma * sqrt(spread) * rnorm(length(centre))
    d$add(dnorm(u, 0, sigma, log = TRUE) - dnorm(u, centre, sigma * sqrt(spread), log = TRUE))
    d$add(dnorm(left, root %*% u + factor_parts(values, loadings[[j]])[seen, ], sigma, log = TRUE))
  }
  d$total()
}
