counts <- simulate_cohort(N = 20, p = 30, family = "counts", seed = 1)$data

test_that("every form of a limit censors the same cells", {
  limit <- -0.5
  expected <- small_data(lower_limit = limit)
  expect_equal(expected$values, pmax(small_values, limit))
  expect_equal(c(is_censored(expected)), c(small_values <= limit))
  by_name <- setNames(rep(limit, 14), rev(colnames(small_values)))
  expect_identical(small_data(lower_limit = by_name), expected)
  expect_identical(small_data(lower_limit = 0 * small_values + limit), expected)
  zeros <- replace(small_values, small_values <= limit, -Inf)
  expect_identical(small_data(zeros, lower_limit = limit), expected)
  text <- small_table
  text[-(1:2)] <- lapply(text[-(1:2)], function(x) ifelse(x <= limit, "<LOD", sprintf("%.17g", x)))
  expect_equal(sync_data(text, "id", "day", lower_limit = limit)$censoring, expected$censoring)
  expect_error(sync_data(text, "id", "day"), "<LOD")
})

test_that("limits that cannot be right are refused", {
  expect_error(small_data(lower_limit = 1, upper_limit = 0), "not below its upper")
  expect_error(small_data(lower_limit = c(IL6 = 1)), "No name in `lower_limit`")
  expect_error(small_data(lower_limit = 1:3), "named by variable")
  expect_error(small_data(upper_limit = diag(2)), "14 columns")
})

test_that("floors get a message", {
  expect_message(small_data(pmax(small_values, 0)), "detection limit")
  expect_silent(small_data())
})

test_that("only the robust model takes counts", {
  expect_identical(quick_fit(counts)$model, "robust")
  expect_error(quick_fit(counts, model = "paper"), "robust")
})

test_that("an upper limit mirrors a lower one", {
  lower <- quick_fit(small_data(lower_limit = -0.5))
  upper <- quick_fit(small_data(-small_values, upper_limit = 0.5))
  expect_equal(impute(upper), -impute(lower), tolerance = 0.02)
  hidden <- small_values < -0.5
  expect_true(all(impute(lower)[hidden] < -0.5))
  expect_identical(impute(lower)[!hidden], small_values[!hidden])
  error <- function(x) mean((x - small_values)[hidden]^2)
  expect_lt(error(impute(lower)), error(-0.5) / 3)
})

test_that("blanks beside an idle limit get a warning, and can be read as under it", {
  blanks <- replace(small_values, small_values <= -0.5, NA)
  expect_warning(small_data(blanks, lower_limit = -0.5), "missing_below_limit")
  expect_identical(
    small_data(blanks, lower_limit = -0.5, missing_below_limit = TRUE),
    small_data(lower_limit = -0.5)
  )
  blanks[3, ] <- NA
  expect_message(
    data <- small_data(blanks, lower_limit = -0.5, missing_below_limit = TRUE), "with no value"
  )
  expect_false(data$used[3])
  expect_silent(small_data(replace(small_values, 1:3, NA), lower_limit = 0))
  expect_error(small_data(missing_below_limit = TRUE), "needs a `lower_limit`")
})

test_that("censoring changes neither a variable's scale nor its loading", {
  study <- arm_study(1)
  whole <- robust_fit(read_arms(study), Q = 1)
  for (side in c(1, -1)) {
    limit <- apply(side * study$Y[, 1:5], 2, quantile, 0.7)
    limits <- setNames(list(side * limit), if (side > 0) "lower_limit" else "upper_limit")
    fit <- robust_fit(do.call(read_arms, c(list(study), limits)), Q = 1)
    for (part in c("sd_mean_across_subjects", "B_hat")) {
      expect_equal(mean(fit[[part]][1:5] / whole[[part]][1:5]), 1, tolerance = 0.15)
    }
  }
})
