test_that("both models find the true structure, and none in noise", {
  truth <- simulate_cohort(N = 50, p = 80, Q = 3, seed = 5)
  for (model in models) {
    result <- recovery(truth, model = model)
    expect_equal(result[["n_factors"]], 3)
    expect_gt(result[["auc"]], 0.93)
    expect_gt(result[["credible"]], 0.9)
    for (seed in 1:3) {
      expect_length(kept_factors(quick_fit(noise_data(25, 50, seed), model = model, Q = 5)), 0)
    }
  }
})

test_that("the robust model recovers baselines and visit noise, and the paper's points to it", {
  cohort <- rough_cohort(1, 1, N = 80, p = 60, Q = 1, L = 1)
  fit <- quick_fit(cohort$data, model = "robust", bool_scale = FALSE)
  expect_length(kept_factors(fit), 1)
  expect_equal(mean(fit$posterior$baseline_variance), 1, tolerance = 0.1)
  expect_equal(mean(fit$posterior$noise_variance), 1, tolerance = 0.1)
  expect_equal(variance_explained(fit)$smooth_share[1], 0.5, tolerance = 0.25)
  expect_output(print(quick_fit(cohort$data)), "model = \"robust\"")
  expect_false(any(grepl("Try model", capture.output(print(small_fits$paper)))))
})

test_that("the robust model's priors follow the data's scale", {
  fits <- lapply(c(1, 1e4), function(unit) {
    quick_fit(
      small_data(small_values * unit), model = "robust", bool_scale = FALSE, tol_rel = 0,
      tol_abs = 0.1
    )
  })
  expect_equal(fits[[2]]$ppi, fits[[1]]$ppi, tolerance = 1e-6)
  expect_equal(fitted(fits[[2]]) / 1e4, fitted(fits[[1]]), tolerance = 1e-6)
})

test_that("not converging is a warning, also within the ladder", {
  for (maxit in c(3, 100)) {
    expect_warning(fit <- quick_fit(small$data, maxit = maxit), "did not converge")
    expect_false(fit$converged)
    expect_equal(fit$i_iter, maxit)
    expect_finite_fit(fit)
  }
  expect_true(small_fits$paper$converged)
})

test_that("subjects with 1 to 200 visits fit together", {
  visits <- c(1, 1, 200, rep(c(1, 3, 8), 6))
  study <- generate_bayesSYNC_data(
    21, visits, 12, 1, 2, function(t, j, p) t, a_om = 50, b_om = 10, seed = 1
  )
  for (model in models) {
    fit <- quick_fit(study$time_obs, study$Y, model = model)
    expect_finite_fit(fit)
    expect_gt(abs(cor(fit$B_hat[, 1] * fit$sd_mean_across_subjects, study$B[, 1])), 0.95)
  }
})

test_that("missing assays lose no row", {
  values <- small_values
  values[small_time > 0.6, 1:5] <- NA
  values[small$data$subject <= 6, 6:9] <- NA
  expect_silent(data <- small_data(values))
  for (model in models) {
    fit <- quick_fit(data, model = model)
    expect_equal(glance(fit)$n_visits, nrow(values))
    expect_finite(impute(fit))
    expect_gt(
      cor(impute(fit)[small$data$subject <= 6, 6], small_values[small$data$subject <= 6, 6]), 0.8
    )
  }
})

test_that("a non-finite ELBO is an error", {
  expect_error(quick_fit(small$data, list_hyper = set_hyper(A = 1e200)), "not finite")
  expect_error(quick_fit(small_data(small_values * 1e200)), "variable_1.*too large")
})
