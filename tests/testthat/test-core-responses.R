test_that("the means keep a shared response, in an honest band, and it makes no factor", {
  cases <- list(
    list(), list(module = FALSE), list(module = "half", design = "half a year"),
    list(design = "irregular"), list(counts = TRUE), list(plates = TRUE)
  )
  results <- sapply(seq_along(cases), function(k) {
    response_results(do.call(response_study, c(k, cases[[k]])))
  })
  expect_true(all(results["kept", ] > 0.8 & results["kept", ] < 1.3))
  expect_gt(mean(results["kept", ]), 0.85)
  expect_gt(mean(results["coverage", ]), 0.92)
  expect_lt(mean(results["coverage", ]), 0.98)
  expect_equal(results["right factors", ], rep(1, 6))
  expect_lt(max(results["selected by mean", ], na.rm = TRUE), 0.05)
})

test_that("predictions for new subjects and held-out visits include the response", {
  study <- response_study(1)
  data <- study$data
  new <- data[data$subject > 24 & data$time != 1, ]
  fit <- robust_fit(data[data$subject <= 24, ], Q = 2)
  rise <- predict(fit, new$subjects, rep(1, 12), newdata = new) -
    predict(fit, new$subjects, rep(3, 12), newdata = new)
  expect_equal(mean(rise[, study$responds]), 1, tolerance = 0.3)
  expect_lt(abs(mean(rise[, !study$responds])), 0.05)
})

test_that("no peak is invented between scheduled visits, and the band widens there", {
  study <- response_study(2, "half a year")
  fit <- robust_fit(study$data, Q = 2)
  band <- predict(fit, time = c(study$times, 12:170), type = "mean", interval = "credible")
  course <- rowMeans(band$fit[, study$responds])
  expect_lt(max(abs(course[-(1:6)] - mean(course[4:6]))), 0.25)
  width <- rowMeans(band$upr - band$lwr)
  expect_gt(max(width[-(1:6)]), 1.1 * max(width[5:6]))
  curves <- factor_effects(fit, ~time, time = 7:180)$curves
  expect_lt(diff(range(curves$estimate)), 0.4)
  expect_equal(range(fit$time_g), c(0, 180))
})

test_that("the groups plot starts from the factor's own values, and adds the response", {
  fit <- robust_fit(response_study(1, size = 2)$data, Q = 2)
  points <- plot(fit, "groups")$layers[[1]]$data
  added <- tapply(points$estimate - factor_values(fit)$value, points$time, mean)
  loading <- mean((coef(fit)[, 1] * fit$sd_mean_across_subjects)[1:80])
  expect_lt(abs(added[["0"]]), 0.002) # the plot has the values before they are shrunk
  expect_equal(added[["1"]] * loading, 2, tolerance = 0.25)
})

test_that("the paper's model says when a factor holds the response", {
  data <- response_study(1, size = 2)$data
  expect_output(print(quick_fit(data)), "response over time that all subjects")
  expect_null(summary(robust_fit(data, Q = 2))$responding)
  expect_length(summary(quick_fit(response_study(1, size = 0)$data))$responding, 0)
})

test_that("a factor that is constant in time is kept, and none is invented", {
  n_kept <- function(seed, ...) length(kept_factors(robust_fit(stable_study(seed, ...), Q = 3)))
  expect_equal(vapply(1:3, n_kept, 1), rep(1, 3))
  expect_equal(vapply(1:3, n_kept, 1, p = 20, baselines = 2), rep(1, 3))
  expect_equal(vapply(1:3, n_kept, 1, size = 0), rep(0, 3))
  expect_equal(vapply(c(21, 56), n_kept, 1), c(1, 1)) # their starts split it in two
})

test_that("a stable factor under large baselines keeps all its few variables", {
  for (seed in c(205, 214, 240)) {
    fit <- robust_fit(stable_study(seed, 80, 7, 2), Q = 3)
    expect_equal(unname(colSums(fit$ppi[, kept_factors(fit), drop = FALSE] > 0.5)), 7)
  }
})

test_that("factors of a few variables' own slopes are dropped", {
  expect_length(kept_factors(robust_fit(dirty_cohort("own slopes", 110)$data)), 3)
})

test_that("a chance factor is dropped when the climb before it has been brief", {
  for (seed in c(106, 110)) {
    data <- dirty_cohort("heavy tails", seed, shared = FALSE)$data
    expect_length(kept_factors(robust_fit(data)), 0)
  }
})

test_that("large baselines make no factor, and are not taken for noise", {
  for (seed in c(104, 119, 137)) {
    expect_length(kept_factors(robust_fit(stable_study(seed, 80, 15, 2, size = 0), Q = 3)), 0)
  }
  for (seed in c(4, 9, 14)) {
    fit <- robust_fit(stable_study(seed, 80, 7, 2), Q = 3, bool_scale = FALSE)
    expect_lt(max(fit$posterior$noise_variance), 0.32) # the truth is 0.25
  }
})

test_that("bursts are fitted and predicted, while a typing error is set aside", {
  study <- burst_study(1)
  values <- replace(study$values, study$middles[1:10 * 15, ], NA)
  calm <- setdiff(seq_len(450), outer(study$middles[1:5, 1], -3:3, `+`))[20]
  values[calm, 1] <- 400
  data <- sync_data(values, study$subject, study$time)
  fit <- robust_fit(data, Q = 2)
  expect_identical(outliers(fit)$row, calm)
  expect_gt(mean(impute(fit)[study$middles[1:10 * 15, ]]), 2.5)
  expect_gt(nrow(outliers(doing_without("bursts", robust_fit(data, Q = 2)))), 20)
})

test_that("a failed sample of counts is set aside", {
  study <- arm_study(1, p = 120)
  study$counts[7, ] <- withr::with_seed(1, rpois(120, exp(rnorm(120, 4, 3))))
  fit <- robust_fit(read_arm_counts(study), Q = 3)
  expect_equal(outliers(fit, "visit")$row, 7)
  expect_length(kept_factors(fit), 1)
})
