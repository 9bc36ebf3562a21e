early <- small$data[small_time < 0.7, 1:6]
late <- small$data[small_time > 0.3 & small$data$subject > 2, 5:14]

test_that("views join by subject and time, and keep shared names apart", {
  data <- sync_views(a = early, b = late)
  expect_identical(
    colnames(data$values)[5:8], paste0(rep(c("a", "b"), each = 2), ":variable_", 5:6)
  )
  for (view in list(list(early, 1:6), list(late, 7:16))) {
    rows <- match(view[[1]]$time, data$time)
    expect_equal(data$values[rows, view[[2]]], view[[1]]$values, ignore_attr = TRUE)
    expect_true(all(is.na(data$values[-rows, view[[2]]])))
  }
  expect_identical(sync_views(list(a = early, b = late)), data)
  expect_output(print(data), "View a: 6 variables")
})

test_that("views that cannot be joined are refused", {
  expect_error(sync_views(early, late), "name of its own")
  expect_error(sync_views(a = sync_views(b = early, c = late), d = late), "views already")
  strangers <- small_data(subject = paste0("x", small_subject))
  expect_match(capture_warnings(sync_views(a = early, b = strangers)), "shares no subject")
})

test_that("a view's unit does not change the fit", {
  fit <- quick_fit(sync_views(a = early, b = late))
  late$values <- 1000 * late$values + 5
  expect_equal(quick_fit(sync_views(a = early, b = late))$ppi, fit$ppi, tolerance = 1e-3)
  shares <- variance_explained(fit, by = "view")
  expect_equal(c(tapply(shares$share, shares$view, sum)), c(a = 1, b = 1))
  expect_setequal(factor_loadings(fit)$view, c("a", "b"))
})

test_that("a small view keeps its factor beside a large one", {
  fit <- robust_fit(lopsided_views(1, p = 1500))
  expect_true(finds_small_factor(fit))
  expect_length(kept_factors(fit), 4)
})

test_that("two assays drawn a day apart give each factor once", {
  cohort <- sparse_cohort(1, p = 200)$data
  assay <- function(columns, delay) {
    sync_data(cohort$values[, columns], cohort$subject, round(100 * cohort$time, 1) + delay)
  }
  expect_length(kept_factors(robust_fit(sync_views(a = assay(1:100, 0), b = assay(101:200, 1)))), 3)
})

test_that("mixed families go through prediction, refits and plots", {
  plated <- simulate_cohort(N = 24, p = 20, Q = 2, a_om = 60, b_om = 40, plates = 3, seed = 1)$data
  counts <- withr::with_seed(1, rpois(nrow(plated) * 10, exp(2 + plated$values[, 1:10] / 2)))
  read <- function(x, ...) sync_data(x, plated$subjects[plated$subject], plated$time, ...)
  data <- sync_views(
    plain = plated[, 11:15], floored = read(plated$values[, 16:20], lower_limit = -0.5),
    taxa = read(matrix(counts, ncol = 10), family = "counts", depth = rep(50, nrow(plated)))
  )
  fit <- quick_fit(data, adjust = ~plate)
  band <- predict(fit, interval = "prediction")
  expect_true(all(band$lwr <= band$upr & is.finite(band$fit)))
  expect_gt(cor(c(fitted(fit)[, 11:20]), log(counts + 0.5)), 0.8)
  expect_gt(cor(factor_values(fit, newdata = data)$value, factor_values(fit)$value), 0.99)
  errors <- cross_validate(data, "robust", Q = 2, L = 2, folds = 2, adjust = ~plate)
  expect_identical(which.min(errors$mse), 1L)
  plain <- cross_validate(data, "robust", Q = 2, L = 2, folds = 2)
  expect_true(all(errors$mse[-1] < plain$mse[-1])) # the baselines are adjusted too
  expect_equal(nrow(factor_stability(fit, 1, seed = 1)$factors), length(kept_factors(fit)))
  for (type in plot_types) draw(plot(fit, type))
})
