test_that("only uneven schedules get a time of their own, which can be undone", {
  expect_null(new_pace(0:10 / 10))
  expect_null(new_pace(withr::with_seed(1, runif(300))))
  visits <- c(0, 1, 3, 7, 28, 180) / 180
  pace <- new_pace(rep(visits, 5))
  gaps <- diff(paced(visits, pace))
  expect_equal(gaps, diff(visits)^0.25 / sum(diff(visits)^0.25))
  expect_equal(unpaced(paced(0:50 / 50, pace), pace), 0:50 / 50)
})

test_that("a variable that is set aside changes nothing else on an uneven schedule", {
  features <- c("counts", "limits", "adjust", "missing cells", "view gaps")
  data <- read_features(feature_tables(features, 1), features, TRUE, FALSE)
  expected <- robust_fit(data[, -4], Q = 1, adjust = ~plate)
  data$values[, 4] <- 1
  expect_warning(
    fit <- robust_fit(data, Q = 1, adjust = ~plate), class = "bayesSYNC_warning_set_aside"
  )
  expect_false(is.null(fit$posterior$pace))
  curves <- function(fit) predict(fit, data$subjects[1], c(0, 7, 14, 21, 42))
  expect_equal(curves(fit)[, -4], curves(expected))

  fit$posterior$cells$time <- data$time[data$used] / 42
  fit$format_version <- 3L
  expect_warning(kept_factors(fit), "curves are wrong", class = "bayesSYNC_warning_object")
})
