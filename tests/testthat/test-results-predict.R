test_that("predict() pairs subjects with times, on the original scale", {
  for (fit in small_fits) {
    both <- predict(fit, c("subject_2", "subject_9"), c(0.1, 0.7), c("variable_3", "variable_1"))
    expect_identical(colnames(both), c("variable_3", "variable_1"))
    expect_equal(both[2, ], predict(fit, "subject_9", c(0.1, 0.7))[2, c(3, 1)])
    expect_equal(both[1, ], predict(fit, c("subject_2", "subject_9"), 0.1)[1, c(3, 1)])
    expect_equal(unname(fitted(fit)), unname(predict(fit, small_subject, small_time)))
    expect_equal(fitted(fit) + residuals(fit), small_values)
    expect_equal(sd(residuals(fit)), 1, tolerance = 0.15)
    narrow <- predict(fit, interval = "credible", level = 0.5)
    wide <- predict(fit, interval = "credible")
    expect_equal(wide$upr - wide$fit, (narrow$fit - narrow$lwr) * qnorm(0.975) / qnorm(0.75))
    expect_equal(dim(predict(fit, character(), numeric())), c(0, 14))
  }
})

test_that("a prediction cut into blocks equals its pieces", {
  time <- seq(0, 1, length.out = 70000)
  ends <- c(1, 70000)
  expect_equal(
    predict(small_fits$paper, "subject_1", time)[ends, ],
    predict(small_fits$paper, "subject_1", time[ends])
  )
})

test_that("bad requests are errors that name the cause", {
  fit <- small_fits$paper
  expect_error(predict(fit, "nobody", 0.5), "Unknown subject \"nobody\"")
  expect_error(predict(fit, "subject_1", 1.5), "outside the time domain")
  expect_error(predict(fit, "subject_1", NA), "missing")
  expect_error(predict(fit, "subject_1"), "both")
  expect_error(predict(fit, small_subject[1:2], 1:3 / 4), "pairs")
  expect_error(predict(fit, variables = "IL6"), "IL6")
  expect_error(predict(fit, type = "mean", interval = "prediction"), "credible")
  expect_error(predict(fit, level = 95), "level")
  expect_error(predict(fit, new_data = small$data), "new_data")
})
