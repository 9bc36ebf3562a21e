test_that("bands of factors, their values and loadings cover in twelve subjects", {
  for (model in c("robust", "paper")) {
    covered <- rowMeans(sapply(1:12, function(seed) {
      withr::local_seed(seed)
      id <- rep(1:12, each = 5)
      day <- runif(60)
      smooth <- rnorm(12)[id] + rnorm(12)[id] * (2 * day - 1)
      value <- smooth + (model == "robust") * rnorm(60, sd = 0.5)
      loading <- rnorm(200) * (1:200 <= 60)
      data <- sync_data(outer(value, loading) + rnorm(12000), id, day)
      fit <- bayesSYNC(data, Q = 1, L = 2, model = model, verbose = FALSE, n_g = 2)
      found <- factor_loadings(fit)[c("loading", "se")] * fit$sd_mean_across_subjects
      unit <- sum(loading * found$loading) / sum(found$loading^2)
      covers <- function(band, x) mean(band$lwr <= x & x <= band$upr)
      c(
        covers(predict(fit, type = "factor", interval = "credible"), smooth * unit),
        covers(factor_values(fit), value * unit),
        mean((abs(found$loading - loading / unit) < 1.96 * found$se)[1:60])
      )
    }))
    expect_gt(min(covered), 0.87)
    expect_lt(max(covered), 0.995)
  }
})

test_that("a test that is worked out from others keeps some noise of its own", {
  withr::local_seed(1)
  values <- outer(rnorm(180), rep(1, 6)) + rnorm(180 * 6, sd = 0.5)
  values <- cbind(values, values[, 1] - values[, 2], values[, 3] + values[, 4])
  fit <- robust_fit(sync_data(values, rep(1:60, each = 3), rep(1:3, 60)), "auto")
  expect_gt(min(fit$posterior$noise_variance), 0.009)
})

test_that("a variable that is extreme at most of a subject's visits drags no other", {
  withr::local_seed(2)
  id <- rep(1:150, each = 4)
  shared <- rnorm(150)[id] + rnorm(600, sd = 0.5)
  truth <- cbind(outer(shared, rep(1, 6)), shared / 2 + rnorm(150, sd = 0.4)[id]) +
    rnorm(4200, sd = 0.3)
  truth[1:3, 7] <- truth[1:3, 7] + 8
  values <- truth
  values[2:3, 1:6] <- NA
  fit <- robust_fit(sync_data(values, id, rep(1:4, 150)), "auto")
  expect_lt(max(abs(impute(fit)[2:3, 1:6] - truth[2:3, 1:6])), 2)
  own <- factor_values(fit)$value
  expect_lt(max(abs(factor_values(fit, newdata = fit$data)$value - own)), 0.3 * sd(own))
})
