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

test_that("2, 3 or 4 common times give sane curves and bands between them", {
  for (n_times in 2:4) {
    time <- rep(c(0, 28, 7, 14)[1:n_times], each = 30)
    values <- withr::with_seed(n_times, {
      outer(rnorm(30) * (1 + time / 28), rnorm(12)) + time / 10 + rnorm(12 * length(time))
    })
    for (model in models) {
      fit <- quick_fit(sync_data(values, rep(1:30, n_times), time), model = model, L = 5)
      expect_length(kept_factors(fit), 1)
      expect_finite_fit(fit)
      band <- predict(fit, 1, 0:28, interval = "credible")
      at_visits <- unique(time) + 1
      widths <- band$upr - band$lwr
      expect_lt(max(widths), 1.5 * max(widths[at_visits, ]))
      expect_lt(max(abs(band$fit)), 1.2 * max(abs(band$fit[at_visits, ])))
    }
  }
})

test_that("a variable seen at one or two times has a sane curve", {
  time <- rep(0:5, each = 20)
  values <- withr::with_seed(1, matrix(rnorm(120 * 4, 5), 120))
  values[time != 2, 1] <- NA
  values[!time %in% c(0, 5), 2] <- NA
  for (model in models) {
    fit <- quick_fit(sync_data(values, rep(1:20, 6), time), model = model)
    band <- predict(fit, time = 0:50 / 10, type = "mean", interval = "credible")
    expect_lt(max(abs(unlist(band) - 5)), 1.5)
  }
})

test_that("one subject or one time is refused, saying why", {
  expect_error(bayesSYNC(small_data(subject = rep("a", length(small_time)))), "one subject")
  expect_error(bayesSYNC(small_data(time = 0 * small_time)), "one distinct time")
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

test_that("variables that cannot be fitted are set aside by name", {
  values <- cbind(flat = 7, small_values[, 1:6], empty = NA, once = NA, small_values[, 7:14])
  values[3, "once"] <- 1
  values[5, "flat"] <- NA
  for (scaled in c(TRUE, FALSE)) {
    for (model in models) {
      fit_to <- function(x) {
        quick_fit(small_data(x), model = model, bool_scale = scaled, bool_var_spec_prob = scaled)
      }
      expect_warning(
        fit <- fit_to(values), "\"empty\" \\(all missing\\); \"flat\" \\(constant\\); \"once\""
      )
      expected <- fit_to(small_values)
      expect_same_fit(fit, expected)
      expect_identical(rownames(fit$B_hat), colnames(values))
      expect_equal(fitted(fit)[, colnames(small_values)], fitted(expected))
      expect_equal(impute(fit)[5, c("flat", "empty", "once")], c(flat = 7, empty = NA, once = NA))
      expect_equal(
        factor_scores(fit, newdata = fit$data), factor_scores(expected, newdata = expected$data)
      )
      expect_output(print(summary(fit)), "Set aside")
    }
  }
  expect_error(
    bayesSYNC(small_data(cbind(a = 1, b = NA * small_time))),
    "nothing to fit"
  )
})

test_that("variables centred per subject are not divided by zero", {
  values <- small_values
  values[, 2] <- values[, 2] - ave(values[, 2], small_subject)
  fit <- quick_fit(small_data(values))
  expect_equal(fit$sd_mean_across_subjects[[2]], sd(values[, 2]))
  expect_finite_fit(fit)
})

test_that("huge means and tiny values give the right results", {
  for (model in models) {
    for (scaled in c(TRUE, FALSE)) {
      fitted_to <- function(x) fitted(quick_fit(small_data(x), model = model, bool_scale = scaled))
      expected <- fitted_to(small_values)
      expect_equal(fitted_to(small_values + 1e9) - 1e9, expected, tolerance = 1e-4)
      expect_equal(
        fitted_to(small_values * 1e-12) * 1e12, expected, tolerance = if (scaled) 1e-6 else 0.05
      )
    }
  }
})

test_that("a noise-free variable and two identical ones give the right results", {
  line <- 2 + 3 * small_time + withr::with_seed(1, rnorm(length(small_time), sd = 1e-9))
  values <- cbind(small_values, line = line, twin = small_values[, 1])
  for (model in models) {
    fit <- quick_fit(small_data(values), model = model, Q = 4)
    expect_finite_fit(fit)
    expect_equal(unname(fitted(fit)[, "line"]), line, tolerance = 1e-6)
    expect_equal(fit$B_hat["twin", ], fit$B_hat[1, ], tolerance = 1e-3)
    expect_equal(sd(residuals(fit)[, 2:14]), 1, tolerance = 0.15)
  }
})

test_that("a non-finite ELBO is an error", {
  expect_error(quick_fit(small$data, list_hyper = set_hyper(A = 1e200)), "not finite")
  expect_error(quick_fit(small_data(small_values * 1e200)), "variable_1.*too large")
})

test_that("requests beyond the limits are refused with the size and the limit", {
  expect_error(quick_fit(small$data, K = 1e6), "1,000,000, above the limit of 200")
  expect_error(quick_fit(small$data, Q = 1e6), "1,000,000, above the limit of 100")
  expect_error(quick_fit(small$data, n_g = 1e12), "above the limit of 1,000,000")
  expect_error(quick_fit(small$data, L = 13), "limit of K \\+ 2 = 12")
  expect_error(
    quick_fit(small$data, Q = 100, L = 100, K = 100, n_g = 1e6), "GB, above the limit of 8 GB"
  )
  sparse <- data.frame(id = 1:50000, day = 1, name = 1:50000, level = 1)
  expect_error(
    sync_data(sparse, "id", "day", "name", "level"), "50,000 visits by 50,000 variables.*20 GB"
  )
  withr::local_options(bayesSYNC.max_gb = 0.001)
  expect_error(
    predict(small_fits$paper, "subject_1", rep(0.5, 1e4)), "10,000 pairs.*limit of 0.001 GB"
  )
})

test_that("a seed makes a fit reproducible, and leaves the caller's stream alone", {
  withr::local_seed(5)
  before <- .Random.seed
  first <- quick_fit(small$data, anneal = NULL, init = "random", seed = 1)
  quick_fit(small$data)
  simulate_cohort(seed = 1)
  factor_stability(first, n_refits = 2, seed = 1)
  expect_identical(.Random.seed, before)
  expect_identical(quick_fit(small$data, anneal = NULL, init = "random", seed = 1), first)
  expect_false(
    identical(quick_fit(small$data, anneal = NULL, init = "random", seed = 2)$elbo, first$elbo)
  )
  rm(".Random.seed", envir = globalenv())
  quick_fit(small$data, anneal = NULL, init = "random", seed = 1)
  expect_false(exists(".Random.seed", globalenv()))
})
