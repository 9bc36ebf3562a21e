# A tiny study with these features. Its views are Gaussian, censored and counts.
dirty_core <- function(features, p = 9) {
  cohort <- simulate_cohort(
    N = 11, p = p, visits = c(1, 6), a_om = 80, drift_sd = 1.5, visit_sd = 0.5, seed = 2
  )
  core <- core_data(cohort$data)
  n <- nrow(core$values)
  withr::local_seed(1)
  if ("views" %in% features) {
    core[c("n_views", "view", "family")] <- list(3, rep_len(0:2, p), c(0L, 0L, 1L))
    core$depth <- matrix(exp(rnorm(3 * n)), n)
    counts <- core$view == 2
    core$values[, counts] <- rpois(
      n * sum(counts), core$depth[, 3] * exp(core$values[, counts] / 3)
    )
    if ("failed" %in% features) core$values[5, counts] <- 5000 * seq_len(sum(counts))
    core$censoring <- array(as.raw(0), dim(core$values))
    core$censoring[, 2] <- as.raw((core$values[, 2] <= -1) + 2 * (core$values[, 2] >= 4))
    core$values[, 2] <- pmin(pmax(core$values[, 2], -1), 4)
    if ("soft" %in% features) core$limit_sd <- rep(0.7, p) * (seq_len(p) == 2)
  }
  if ("outliers" %in% features) core$values[cbind(c(3, 9, 20), c(1, 1, 4))] <- c(999, -60, 40)
  if ("missing" %in% features) core$values[runif(n * p) < 0.15 & core$values < 30] <- NA
  if (!is.null(core$censoring)) core$censoring[is.na(core$values)] <- as.raw(0)
  if ("covariates" %in% features) {
    core[c("covariates", "n_covariates", "covariate_term")] <-
      list(matrix(rnorm(3 * n), n), 3, c(1L, 1L, 2L))
  }
  if ("local" %in% features) {
    cages <- 1 * outer(core$subject %/% 3, 0:2, `==`)
    core$covariates <- cbind(core$covariates, cages, cages * (core$time - 0.5))
    core[c("n_covariates", "covariate_term", "n_local")] <- list(9, rep(1:4, c(2, 1, 3, 3)), 6)
  }
  core
}

robust_settings <- function(..., anchored = TRUE) {
  skipped <- c("bursts", if (!anchored) "anchor")
  plain_settings(model = 1, standardise = FALSE, skipped = skipped, ...)
}

all_features <- c("views", "outliers", "missing", "covariates")

test_that("the robust core agrees with the plain equations for every term and kernel", {
  cases <- list(
    NULL, "outliers", c("missing", "covariates"), "views", all_features, all_features,
    c("views", "failed"), all_features, c("views", "soft"), c(all_features, "local")
  )
  n_moves <- 0
  for (k in seq_along(cases)) {
    core <- dirty_core(cases[[k]], if (k == 7) 48 else 9)
    settings <- robust_settings(
      kernel = k %% 3, start = as.integer(k == 3), omega_per_variable = k == 6,
      anchored = !k %in% c(2, 8)
    )
    both <- sweep_both(core, settings, c(if (k %% 2 == 0) 1.5, 1, 1))
    got <- both$core
    want <- both$reference
    same <- function(x, y) expect_equal(c(x), c(y), tolerance = 1e-7, ignore_attr = TRUE)
    same(got$slab_mean, want$slab_mean)
    same(got$inclusion, want$ppi)
    same(got$noise_precision, noise_precisions(want))
    same(got$visit_value, want$f - sapply(want$factors, function(f) f$average$value %||% (0 * f$D)))
    same(
      got$covariate_coef,
      unlist(
        lapply(want$variables, function(v) tail(v$nu$mean, length(want$term)))
      ) + numeric(length(got$covariate_coef))
    )
    same(got$outliers[4, ], want$Y[t(got$outliers[1:2, , drop = FALSE]) + 1])
    same(got$outlier_rate, unlist(rate_shapes(want)))
    expect_equal(tail(got$elbo, 1), robust_elbo(want), tolerance = 1e-9)
    expect_equal(sum(want$outlier > 0.99) >= 2, any(c("outliers", "failed") %in% cases[[k]]))
    n_moves <- sum(n_moves, want$n_moves)
  }
  expect_gt(n_moves, 5)
})

test_that("the robust ELBO agrees with a Monte Carlo estimate", {
  cases <- list(
    list(c(all_features, "local"), 6), list(all_features, 6), list(c("views", "failed"), 48)
  )
  for (k in seq_along(cases)) {
    settings <- robust_settings(n_penalised = 3, anchored = k != 2)
    both <- sweep_both(do.call(dirty_core, cases[[k]]), settings, c(1, 1))
    draws <- withr::with_seed(1, sampled_robust_ratios(both$reference, if (k < 3) 15000 else 2000))
    error <- sd(draws) / sqrt(length(draws))
    expect_lt(error, if (k < 3) 0.15 else 0.6)
    expect_lt(abs(mean(draws) - tail(both$core$elbo, 1)), 4 * error)
  }
})

test_that("plain sweeps never lower the robust ELBO, and end where the shortcuts do", {
  scattered <- dirty_core(c("views", "outliers"), p = 450)
  gaps <- withr::with_seed(1, runif(length(scattered$values)) < 0.1)
  scattered$values[gaps] <- NA
  scattered$censoring[gaps] <- as.raw(0)
  cores <- list(
    dirty_core(NULL, 30), dirty_core(all_features, 30), dirty_core(all_features, 30),
    dirty_core(c("views", "failed"), 48), scattered
  )
  for (k in seq_along(cores)) {
    settings <- robust_settings(anchored = k != 3, shortcuts = k == 5)
    elbo <- with_model(cores[[k]], settings, function(handle) {
      .Call(C_start, handle)
      for (sweep in 1:60) .Call(C_sweep, handle, 1)
      read_field(handle, "elbo")
    })
    expect_gt(min(diff(elbo)), -1e-9 * abs(elbo[60]))
  }
  core <- core_data(simulate_cohort(N = 40, p = 80, drift_sd = 1, visit_sd = 0.5, seed = 1)$data)
  run <- function(shortcuts) {
    run_core(
      core,
      robust_settings(shortcuts = shortcuts, absolute_tolerance = 1e-3, relative_tolerance = 0)
    )
  }
  quick <- run(TRUE)
  plain <- run(FALSE)
  expect_lt(quick$n_sweeps, plain$n_sweeps)
  expect_gt(min(diag(cor(loading_means(quick$posterior), loading_means(plain$posterior)))), 0.999)
})

test_that("the smoother gives the drift's conditional law at any time", {
  withr::local_seed(1)
  subject <- sample(0:11, 70, replace = TRUE)
  time <- round(runif(70), 1)
  drift <- cbind(c(1, 2.5, 0.2, 4, 0.5), c(0, 7, 0, 12, 0), c(60, 0, 0.05, 0, 0.5))
  values <- replace(matrix(rnorm(210), 70), runif(210) < 0.4, NA)
  precision <- matrix(runif(210), 70)
  given <- list(
    values = values, subject = subject, time = time, n_subjects = 12, drift = c(drift),
    precision = precision
  )
  for (j in 1:3) {
    seen <- !is.na(values[, j])
    K <- drift_covariance(drift[, j], subject, time)
    gain <- K[, seen] %*% solve(K[seen, seen] + diag(1 / precision[seen, j]))
    expect_equal(.Call(C_smooth_drift, given, FALSE)[, j], c(gain %*% values[seen, j]))
    expect_equal(.Call(C_smooth_drift, given, TRUE)[, j], diag(K - gain %*% K[seen, ]))
  }
})
