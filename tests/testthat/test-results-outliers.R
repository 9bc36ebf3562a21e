test_that("dirt adds no factor, and makes none where there is none", {
  for (kind in names(dirt)) {
    cohort <- dirty_cohort(kind, 1, p = 200)
    fit <- robust_fit(cohort$data)
    expect_length(kept_factors(fit), 3)
    expect_gt(min(loading_correlations(fit, cohort$B)), 0.95)
    expect_length(kept_factors(robust_fit(dirty_cohort(kind, 1, FALSE, p = 200)$data)), 0)
  }
})

test_that("a mistyped cell is listed, and leaves its variable in its factor", {
  cohort <- sparse_cohort(2, N = 30, p = 80)
  clean <- robust_fit(cohort$data)
  expect_equal(nrow(outliers(clean)), 0)
  top <- which.max(abs(coef(clean)[, 1]))
  cohort$data$values[7, top] <- 1e4
  fit <- robust_fit(cohort$data)
  expect_equal(
    outliers(fit)[c("row", "variable", "value")],
    data.frame(row = 7, variable = names(top), value = 1e4)
  )
  expect_equal(predict(fit), predict(clean), tolerance = 0.02)
  expect_output(print(fit), "1 cell and 0 failed samples")
  marked <- plot(fit, "trajectories", subjects = outliers(fit)$subject, variables = names(top))
  expect_s3_class(draw(marked), "gtable")
})

test_that("failed samples are listed", {
  data <- sparse_cohort(2, N = 30, p = 80)$data
  data$values[c(5, 50), ] <- withr::with_seed(1, rnorm(160, sd = 10))
  expect_setequal(outliers(robust_fit(data), by = "visit")$row, c(5, 50))
  expect_message(expect_equal(nrow(outliers(small_fits$paper)), 0), "Only the robust")
})

test_that("a pair of variables is no factor, unless the panel is that small", {
  data <- noise_data(40, 30, 1)
  data$values[, 1:2] <- data$values[, 1:2] + 3 * sin(data$subject + 3 * data$time)
  expect_length(kept_factors(robust_fit(data)), 0)
  expect_length(kept_factors(robust_fit(data[, 1:2], Q = 1)), 1)
})

test_that("counts and censored values give the true factors, and independent counts none", {
  for (kind in list(list(family = "counts"), list(censored = 0.4))) {
    cohort <- do.call(sparse_cohort, c(1, p = 200, kind))
    fit <- robust_fit(cohort$data)
    expect_length(kept_factors(fit), 3)
    expect_gt(mean(loading_correlations(fit, cohort$B)), 0.95)
  }
  expect_length(kept_factors(robust_fit(independent_counts(1, p = 100))), 0)
})

test_that("a converged fit's shares stay where they are", {
  data <- dirty_cohort("own walks", 3, p = 100)$data
  shares <- function(...) unlist(lapply(robust_fit(data, Q = 3, ...)$list_cumulated_pve, `[`, 1))
  expect_lt(max(abs(shares() - shares(tol_abs = 1e-5, tol_rel = 0, maxit = 20000))), 2)
})
