tiny_core <- function(gaps = "none", p = 6, n_times = NULL) {
  data <- rough_cohort(0.7, 0.6, N = 9, p = p, visits = c(1, 8), a_om = 80, seed = 2)$data
  core <- core_data(data)
  if (!is.null(n_times)) core$time <- round(core$time * (n_times - 1)) / (n_times - 1)
  if (gaps == "scattered") core$values[withr::with_seed(1, runif(length(core$values))) < 0.2] <- NA
  if (gaps == "blocks") {
    core$values[seq(1, nrow(core$values), by = 3), 1:2] <- NA
    core$values[core$subject < 2, 3] <- NA
    core$values[core$time != core$time[1], 4] <- NA
  }
  core
}

expect_agreement <- function(core, settings, temperatures) {
  both <- sweep_both(core, settings, temperatures)
  got <- both$core
  want <- both$reference
  splines <- splines_at(got$knots, core$time)
  same <- function(x, y) testthat::expect_equal(c(x), c(y), tolerance = 1e-8, ignore_attr = TRUE)
  same(got$slab_mean, want$slab_mean)
  same(got$slab_variance, want$slab_variance)
  same(got$inclusion, want$ppi)
  same(got$noise_precision, noise_precisions(want))
  same(got$mean_precision, sapply(want$variables, function(v) v$smoothing$precision))
  same(splines %*% got$mean_coef, want$mu)
  same(got$visit_value, want$f)
  same(
    got$score_covariance, unlist(lapply(want$factors, function(f) lapply(f$scores, `[[`, "cov")))
  )
  same(got$visit_variance, sapply(want$factors, `[[`, "s2"))
  testthat::expect_equal(tail(got$elbo, 1), reference_elbo(want), tolerance = 1e-10)
}

test_that("the core agrees with the plain equations for every option", {
  options <- expand.grid(
    own = c(FALSE, TRUE), start = 0:1, kernel = 0:2,
    gaps = c("none", "scattered"), annealed = c(FALSE, TRUE), stringsAsFactors = FALSE
  )
  for (o in split(options, seq_len(nrow(options)))) {
    settings <- plain_settings(omega_per_variable = o$own, start = o$start, kernel = o$kernel)
    expect_agreement(
      tiny_core(o$gaps), settings, if (o$annealed) c(1.9, 1.5, 1.2, 1) else rep(1, 4)
    )
  }
})

test_that("it agrees under informative priors, few times and missing assays", {
  priors <- plain_settings(linear_sd = c(0.3, 2), half_cauchy_scale = 2, inclusion_shape = c(2, 3))
  expect_agreement(tiny_core("scattered"), priors, c(1.6, 1.3, 1))
  for (n_times in 2:4) {
    expect_agreement(tiny_core("blocks", n_times = n_times), plain_settings(), c(1.4, 1, 1))
  }
})

test_that("it agrees for every width of the kernel's blocks", {
  for (Q in c(1, 3:8)) {
    settings <- plain_settings(
      n_factors = Q, n_components = 1, start = 1, n_penalised = Q + 1
    )
    expect_agreement(tiny_core("scattered", p = 9), settings, c(1.3, 1))
  }
})

test_that("the ELBO agrees with a Monte Carlo estimate", {
  both <- sweep_both(tiny_core("scattered", p = 4), plain_settings(n_penalised = 3), rep(1, 3))
  draws <- withr::with_seed(1, sampled_log_ratios(both$reference, 20000))
  error <- sd(draws) / sqrt(length(draws))
  expect_lt(error, 0.1)
  expect_lt(abs(mean(draws) - tail(both$core$elbo, 1)), 4 * error)
})

test_that("the three ladders have the stated temperatures", {
  ladder <- function(spacing) {
    seen <- numeric()
    settings <- plain_settings(
      ladder = spacing, first_temperature = 1.8, ladder_steps = 5, max_sweeps = 6
    )
    run_core(tiny_core(), settings, function(handle, n, temperature) seen[n] <<- temperature)
    seen
  }
  expect_equal(ladder(1), c(exp(seq(log(1.8), 0, length.out = 5)), 1))
  expect_equal(ladder(2), c(seq(1.8, 1, length.out = 5), 1))
  expect_equal(ladder(3), c(1 / seq(1 / 1.8, 1, length.out = 5), 1))
})

test_that("the ELBO never falls at temperature 1, over random shapes", {
  withr::local_seed(1)
  for (case in 1:80) {
    data <- suppressMessages(rough_cohort(
      runif(1), runif(1),
      N = sample(4:20, 1), p = sample(c(1, 2, 7, 40), 1), visits = c(1, sample(3:9, 1)),
      missing = sample(c(0, 0.25), 1), seed = case
    ))$data
    fit <- suppressWarnings(quick_fit(
      data,
      Q = sample(4, 1), L = sample(4, 1), model = sample(models, 1), seed = case,
      init = sample(c("spectral", "random"), 1), bool_var_spec_prob = case %% 3 == 0,
      anneal = if (case %% 2) c(sample(3, 1), 1.9, 15), tol_rel = 0, tol_abs = 1e-6, maxit = 70
    ))
    expect_gt(min(diff(fit$elbo)), -1e-9 * abs(fit$ELBO_iter))
    expect_finite_fit(fit)
  }
})

test_that("the shortcuts end at the optimum of the plain sweeps", {
  for (missing in c(0, 0.1)) {
    data <- simulate_cohort(
      N = 30, p = 600, a_om = 20, b_om = 80, missing = missing, seed = 4
    )$data
    run <- function(shortcuts) {
      run_core(core_data(data), plain_settings(
        n_factors = 3, n_penalised = 8, inclusion_shape = c(1, 600),
        shortcuts = shortcuts,
        absolute_tolerance = 2e-4, relative_tolerance = 0, max_sweeps = 5000
      ))
    }
    quick <- run(TRUE)
    plain <- run(FALSE)
    expect_true(quick$converged && plain$converged)
    expect_lt(quick$n_sweeps, plain$n_sweeps)
    expect_equal(sum(any_included(quick$posterior$inclusion) > 0.5), 2)
    expect_lt(abs(tail(quick$elbo, 1) - tail(plain$elbo, 1)), 0.5)
    expect_lt(max(abs(quick$posterior$inclusion - plain$posterior$inclusion)), 0.02)
    signal <- function(result) {
      tcrossprod(result$posterior$visit_value, loading_means(result$posterior))
    }
    expect_equal(signal(quick), signal(plain), tolerance = 5e-3)
  }
})

test_that("results are bit-identical for any thread count, and close for any kernel", {
  data <- simulate_cohort(N = 15, p = 1100, missing = 0.05, seed = 1)$data
  for (model in models) {
    fit <- quick_fit(data, model = model)
    expect_identical(quick_fit(data, model = model, n_cpus = 2), fit)
    withr::with_options(
      list(bayesSYNC.kernel = "portable"), expect_same_fit(quick_fit(data, model = model), fit)
    )
  }
  expect_identical(describe_core(list(kernel = 1))$kernel, "portable")
})
