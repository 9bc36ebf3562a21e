own_levels <- function(fit, subjects, variables, ...) {
  band <- predict(fit, subject = as.character(subjects), time = 1, interval = "prediction", ...)
  lapply(band[c("fit", "lwr", "upr")], function(x) x[cbind(seq_along(subjects), variables)])
}

test_that("an extreme level that two visits agree on is predicted, and is no outlier", {
  fit <- robust_fit(own_level_study(2), Q = 2)
  predicted <- own_levels(fit, 41:55, 6:20)$fit
  expect_gt(min(predicted), 6)
  expect_lt(mean(abs(predicted - 12)), 1.5)
  expect_setequal(outliers(fit)$subject, 1:5)
})

test_that("a subject's only value is followed if such values last in the study", {
  lasting <- robust_fit(own_level_study(1), Q = 2)
  expect_gt(min(own_levels(lasting, 1:5, 1:5)$fit), 8)
  passing <- robust_fit(own_level_study(1, lasting = FALSE), Q = 2)
  expect_lt(max(abs(own_levels(passing, c(1:5, 41:55), 1:20)$fit)), 2.5)
  expect_equal(nrow(outliers(passing)), 20)
})

test_that("new subjects' own levels are followed too, but a code is not", {
  data <- own_level_study(3)
  data$values[data$subject == 6, 1] <- 999
  fit <- robust_fit(data[data$subject > 6, ], Q = 2)
  band <- own_levels(fit, 1:6, c(1:5, 1), newdata = data[data$subject <= 6, 20:1])
  expect_gt(min(band$fit[1:5]), 8)
  expect_true(all(band$lwr[1:5] < 12 & band$upr[1:5] > 12))
  expect_lt(abs(band$fit[6]), 2)
})

test_that("own levels are found beside counts, limits, gaps and a constant variable", {
  study <- own_level_study(1)
  withr::local_seed(1)
  values <- cbind(constant = 1, replace(study$values, which(study$values < 3)[1:200 * 23], NA))
  counts <- matrix(rpois(237 * 15, 20), 237)
  data <- quietly(sync_views(
    counts = sync_data(counts, study$subject[-1:-3], study$time[-1:-3], family = "counts"),
    plain = sync_data(values, study$subject, study$time, lower_limit = -1.5)
  ))
  expect_warning(fit <- robust_fit(data, Q = "auto"), class = "bayesSYNC_warning_set_aside")
  expect_setequal(outliers(fit)$subject, 1:5)
  own <- own_levels(fit, 1:5, 17:21)$fit
  expect_gt(min(own), 6)
  again <- quietly(own_levels(fit, 1:5, 17:21, newdata = fit$data[fit$data$subject <= 5, ]))
  expect_equal(again$fit, own, tolerance = 0.02)
})
