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
    # The robust model gives every variable some noise, so its prior bends the line a little.
    tolerance <- if (model == "paper") 1e-6 else 1e-4
    expect_equal(unname(fitted(fit)[, "line"]), line, tolerance = tolerance)
    expect_equal(fit$B_hat["twin", ], fit$B_hat[1, ], tolerance = 1e-3)
    expect_equal(sd(residuals(fit)[, 2:14]), 1, tolerance = 0.15)
  }
})

test_that("the screening's summary is that of each variable's observed cells", {
  values <- cbind(round(small_values[, 1:4]), empty = NA)
  values[seq(1, length(values), by = 7)] <- NA
  summary <- summarise_variables(core_data(small_data(values)))
  expect_equal(unlist(summary[5, ], use.names = FALSE), rep(0, 7))
  for (j in 1:4) {
    seen <- !is.na(values[, j])
    x <- values[seen, j]
    means <- tapply(x, small_subject[seen], mean)
    expect_equal(
      unlist(summary[j, ], use.names = FALSE),
      c(length(x), range(x), sd(x), mean(means), sd(means), sum(diff(x) == 0))
    )
  }
})

test_that("a factor of variables that nearly always hold one value gets a warning", {
  withr::local_seed(1)
  carrier <- seq_along(small_time) %% 12 == 0
  rare <- outer(carrier * rnorm(length(carrier), 5), runif(6, 1, 2))
  rare <- rare + carrier * rnorm(length(rare), sd = 0.5)
  colnames(rare) <- paste0("taxon", 1:6)
  rare[1:20, 1] <- NA
  expect_warning(
    quick_fit(small_data(cbind(small_values, rare))),
    "6 variables that nearly always hold one value: \"taxon1\""
  )
  expect_no_warning(quick_fit(small_data(round(small_values))))
})
