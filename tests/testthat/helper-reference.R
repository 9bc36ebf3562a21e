# The model's equations in slow, plain R: dense matrices, explicit residuals and
# one solve per variable. It shares no code with the package.

reference_design <- function(knots, time) {
  breaks <- unique(knots)
  points <- c(rbind(head(breaks, -1), (head(breaks, -1) + breaks[-1]) / 2, breaks[-1]))
  simpson <- rep(diff(breaks), each = 3) * c(1, 4, 1) / 6
  curvature <- splines::splineDesign(knots, points, derivs = 2)
  penalty <- eigen(crossprod(curvature * sqrt(simpson)), symmetric = TRUE)
  k <- seq_len(length(knots) - 6)
  rough <- splines::splineDesign(knots, time) %*% penalty$vectors[, k]
  cbind(1, time, sweep(rough, 2, sqrt(penalty$values[k]), "/"), deparse.level = 0)
}

# The design less the directions that the observed rows cannot see.
identified_design <- function(design, seen = TRUE) {
  if (length(unique(design[seen, 2])) == 1) {
    return(design[, 1, drop = FALSE])
  }
  if (ncol(design) == 2) {
    return(design)
  }
  rough <- design[, -(1:2), drop = FALSE]
  axes <- svd(qr.resid(qr(design[seen, 1:2]), rough[seen, , drop = FALSE]))
  cbind(design[, 1:2], rough %*% axes$v[, axes$d^2 > 1e-13 * sum(rough[seen, ]^2), drop = FALSE])
}

# q(sigma^2) = IG(shape, rate) and q(a) = IG(a_shape, a_rate), with prior scale A.
variance_at <- function(precision, A) {
  list(precision = precision, a_precision = 1 / (precision + A^-2), A = A)
}

updated_variance <- function(v, n, squares, c) {
  if (n == 0) {
    return(replace(v, "absent", TRUE))
  }
  v$shape <- c * (n + 1) / 2 + c - 1
  v$rate <- c * (v$a_precision + squares / 2)
  v$precision <- v$shape / v$rate
  v$a_shape <- 2 * c - 1
  v$a_rate <- c * (v$precision + v$A^-2)
  v$a_precision <- v$a_shape / v$a_rate
  v
}

heated_gaussian <- function(precision, shift, c) {
  covariance <- chol2inv(chol(precision))
  list(mean = drop(covariance %*% shift), cov = covariance / c)
}

second_moments <- function(g) g$mean^2 + diag(g$cov)

pointwise_variance <- function(design, g) rowSums((design %*% g$cov) * design)

effect_step <- function(v, weight, squared_pull, max_weight) {
  growth <- sqrt(sum(squared_pull / (1 + weight * v)^2) / sum(weight / (1 + weight * v)))
  max((v + 1 / max_weight) * growth - 1 / max_weight, 0)
}

# The state of the core after its start, as the reference holds it.
reference_state <- function(core, settings, start, sds = NULL) {
  Y <- core$values
  robust <- settings$model == 1
  design <- identified_design(reference_design(start$knots, core$time))
  splines <- splines::splineDesign(start$knots, core$time)
  sds <- sds %||% apply(Y, 2, function(y) sqrt(mean((y - mean(y, na.rm = TRUE))^2, na.rm = TRUE)))
  typical <- exp(mean(log(sds)))
  A <- settings$half_cauchy_scale
  N <- core$n_subjects
  L <- settings$n_components
  list(
    Y = Y, seen = !is.na(Y), subject = core$subject + 1, design = design, robust = robust,
    view = (core$view %||% integer(ncol(Y))) + 1,
    own_omega = settings$omega_per_variable, beta_prior = settings$inclusion_shape,
    linear_sd = settings$linear_sd, mu = splines %*% start$mean_coef,
    slab_mean = start$slab_mean, slab_variance = start$slab_variance, ppi = start$inclusion,
    f = start$visit_value, f_square = 0 * start$visit_value,
    variables = lapply(seq_len(ncol(Y)), function(j) {
      list(
        design = identified_design(design, !is.na(Y[, j])),
        linear_sd = if (robust) rep(3 * sds[j], 2) else settings$linear_sd,
        prior_intercept = if (robust) mean(Y[, j], na.rm = TRUE) else 0,
        noise = variance_at(start$noise_precision[j], if (robust) sds[j] else A),
        smoothing = variance_at(start$mean_precision[j], if (robust) 30 * sds[j] else A)
      )
    }),
    factors = lapply(seq_len(settings$n_factors), function(q) {
      list(
        psi = splines %*% matrix(start$curve_coef[, , q], ncol = L), s2 = start$visit_variance[q],
        scores = lapply(seq_len(N), function(i) {
          list(mean = start$score_mean[i, , q], cov = matrix(start$score_covariance[, i, q], L))
        }),
        components = lapply(seq_len(L), function(l) {
          list(
            linear = variance_at(start$curve_precision[1, l, q], typical),
            smoothing = variance_at(
              start$curve_precision[2, l, q], if (robust) 30 * typical else A
            )
          )
        })
      )
    })
  )
}

b_mean <- function(s) s$ppi * s$slab_mean
b_square <- function(s) s$ppi * (s$slab_mean^2 + s$slab_variance)
noise_precisions <- function(s) vapply(s$variables, function(v) v$noise$precision, 1)

reference_residuals <- function(s) {
  residuals <- s$Y - s$mu - tcrossprod(s$f, b_mean(s))
  replace(residuals, !s$seen, 0)
}

reference_curves <- function(s, f, weight, response, c) {
  n_rough <- ncol(s$design) - 2
  for (l in seq_along(f$components)) {
    psi <- f$components[[l]]
    second <- do.call(rbind, lapply(f$scores, function(z) z$cov[l, ] + z$mean[l] * z$mean))
    second <- second[s$subject, , drop = FALSE]
    score <- vapply(f$scores, function(z) z$mean[l], 1)[s$subject]
    others <- rowSums((second * f$psi)[, -l, drop = FALSE])
    linear <- if (s$robust) rep(psi$linear$precision, 2) else s$linear_sd^-2
    psi$nu <- heated_gaussian(
      crossprod(s$design, s$design * weight * second[, l]) +
        diag(c(linear, rep(psi$smoothing$precision, n_rough))),
      crossprod(s$design, response * score - weight * others), c
    )
    squares <- second_moments(psi$nu)
    psi$smoothing <- updated_variance(psi$smoothing, n_rough, sum(squares[-(1:2)]), c)
    psi$linear <- updated_variance(psi$linear, 2 * s$robust, sum(squares[1:2]), c)
    f$psi[, l] <- s$design %*% psi$nu$mean
    f$components[[l]] <- psi
  }
  f
}

reference_factor <- function(s, q, c) {
  f <- s$factors[[q]]
  tau <- noise_precisions(s)
  f$weight <- drop(s$seen %*% (tau * b_square(s)[, q]))
  partial <- reference_residuals(s) + s$seen * outer(s$f[, q], b_mean(s)[, q])
  f$response <- drop(partial %*% (tau * b_mean(s)[, q]))
  damping <- 1 / (1 + f$weight * f$s2)
  c_curves <- if (s$robust) 1 else c
  f <- reference_curves(s, f, damping * f$weight, damping * f$response, c_curves)
  psi_variance <- sapply(f$components, function(psi) pointwise_variance(s$design, psi$nu))
  L <- ncol(f$psi)
  psi_second <- function(m) tcrossprod(f$psi[m, ]) + diag(psi_variance[m, ], L)
  f$scores <- lapply(seq_along(f$scores), function(i) {
    rows <- which(s$subject == i)
    terms <- lapply(rows, function(m) damping[m] * f$weight[m] * psi_second(m))
    shift <- crossprod(f$psi[rows, , drop = FALSE], (damping * f$response)[rows])
    heated_gaussian(Reduce(`+`, terms, diag(L)), shift, c_curves)
  })
  visits <- seq_along(s$subject)
  h <- vapply(visits, function(m) sum(f$psi[m, ] * f$scores[[s$subject[m]]]$mean), 1)
  h_variance <- vapply(visits, function(m) {
    z <- f$scores[[s$subject[m]]]
    sum(psi_second(m) * (z$cov + tcrossprod(z$mean))) - h[m]^2
  }, 1)
  f$squared_pull <- (f$response - f$weight * h)^2 + f$weight^2 * h_variance
  for (step in seq_len(4 * s$robust)) {
    f$s2 <- effect_step(f$s2, f$weight, f$squared_pull, max(f$weight))
  }
  f$eta_variance <- f$s2 / (1 + f$weight * f$s2)
  s$f[, q] <- h + f$eta_variance * (f$response - f$weight * h)
  s$f_square[, q] <- s$f[, q]^2 + (1 - f$eta_variance * f$weight)^2 * h_variance +
    f$eta_variance / c
  s$factors[[q]] <- f
  s
}

# The shapes of q(omega), with a row per variable.
omega_shapes <- function(s, c) {
  included <- if (s$own_omega) s$ppi else unname(rowsum(s$ppi, s$view))[s$view, , drop = FALSE]
  trials <- if (s$own_omega) 1 else tabulate(s$view)[s$view]
  list(
    c * (s$beta_prior[1] + included) - c + 1, c * (s$beta_prior[2] + trials - included) - c + 1
  )
}

expected_squares <- function(s, j) {
  v <- s$variables[[j]]
  spread <- pointwise_variance(v$design, v$nu) +
    s$f_square %*% b_square(s)[j, ] - s$f^2 %*% b_mean(s)[j, ]^2
  sum((reference_residuals(s)[, j]^2 + spread)[s$seen[, j]])
}

with_loading <- function(s, j, q, information, pull, log_odds, c) {
  variance <- 1 / (c * (1 + information))
  mean <- c * variance * pull
  s$ppi[j, q] <- plogis(c * log_odds + (log(variance) + mean^2 / variance) / 2)
  s$slab_mean[j, q] <- mean
  s$slab_variance[j, q] <- variance
  s
}

reference_variable <- function(s, j, log_odds, c) {
  v <- s$variables[[j]]
  seen <- s$seen[, j]
  tau <- v$noise$precision
  design <- v$design[seen, , drop = FALSE]
  n_coef <- ncol(design)
  prior <- c(v$linear_sd^-2, rep(v$smoothing$precision, n_coef))[seq_len(n_coef)]
  shift <- tau * crossprod(design, (reference_residuals(s)[, j] + s$mu[, j])[seen])
  shift[1] <- shift[1] + prior[1] * v$prior_intercept
  v$nu <- heated_gaussian(tau * crossprod(design) + diag(prior, n_coef), shift, c)
  s$mu[, j] <- v$design %*% v$nu$mean
  for (q in seq_along(s$factors)) {
    partial <- reference_residuals(s)[, j] + s$f[, q] * b_mean(s)[j, q]
    pull <- tau * sum((s$f[, q] * partial)[seen])
    s <- with_loading(s, j, q, tau * sum(s$f_square[seen, q]), pull, log_odds[q], c)
  }
  s$variables[[j]] <- v
  v$noise <- updated_variance(v$noise, sum(seen), expected_squares(s, j), c)
  v$smoothing <- updated_variance(
    v$smoothing, max(n_coef - 2, 0), sum(second_moments(v$nu)[-(1:2)]), c
  )
  s$variables[[j]] <- v
  s
}

reference_sweep <- function(s, temperature) {
  c <- 1 / temperature
  for (q in seq_along(s$factors)) s <- reference_factor(s, q, c)
  shapes <- omega_shapes(s, c)
  log_odds <- digamma(shapes[[1]]) - digamma(shapes[[2]])
  for (j in seq_along(s$variables)) s <- reference_variable(s, j, log_odds[j, ], c)
  s
}

# The core and the reference, from one start, after sweeps at these temperatures.
sweep_both <- function(core, settings, temperatures) {
  derived <- c("baseline_variance", "drift_variance", "adjust_variance")
  ranks <- c(
    field_layout[setdiff(rownames(field_layout), derived), "rank"],
    mean_precision = 1, curve_precision = 3, covariate_precision = 2, average = 2,
    mean_design = 2, mean_prior = 3
  )
  read <- function(handle) {
    Map(function(name, rank) read_field(handle, name, rank), names(ranks), ranks)
  }
  robust <- settings$model == 1
  with_model(core, settings, function(handle) {
    .Call(C_start, handle)
    state <- (if (robust) robust_state else reference_state)(core, settings, read(handle))
    for (temperature in temperatures) {
      .Call(C_sweep, handle, temperature)
      state <- if (robust) {
        reference_robust_sweep(state, temperature, read(handle))
      } else {
        reference_sweep(state, temperature)
      }
    }
    list(core = read(handle)[setdiff(names(ranks), if (!robust) "drift")], reference = state)
  })
}
