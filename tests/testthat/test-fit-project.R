test_that("training subjects passed as new ones get their scores back", {
  data <- rough_cohort(0.7, 0.4, N = 30, p = 20, a_om = 30, missing = 0.1)$data
  shuffled <- sync_data(data$values[, 20:1], data$subjects[data$subject], data$time)
  for (model in models) {
    fit <- quick_fit(data, model = model, tol_rel = 0, tol_abs = 1e-6, maxit = 20000)
    columns <- c("subject", "score", "se")
    expect_equal(
      factor_scores(fit, newdata = shuffled)[columns], factor_scores(fit)[columns], tolerance = 1e-3
    )
    expect_equal(
      predict(fit, newdata = shuffled, interval = "prediction"),
      predict(fit, interval = "prediction"),
      tolerance = 1e-3
    )
  }
})

test_that("a new subject needs one visit and some variables", {
  for (fit in small_fits) {
    values <- small_values[3, , drop = FALSE]
    absent <- sync_data(values[, 1:9, drop = FALSE], "new", 0.4)
    missing <- sync_data(replace(values, 10:14, NA), "new", 0.4)
    band <- predict(fit, "new", c(0, 0.4), newdata = absent, interval = "prediction")
    expect_finite(band)
    expect_equal(predict(fit, "new", c(0, 0.4), newdata = missing, interval = "prediction"), band)
    expect_message(predict(fit, newdata = sync_data(cbind(values, other = 1), "new", 0.4)), "other")
    expect_error(
      predict(fit, newdata = sync_data(cbind(other = 1), "new", 0.4)), "none of the fitted"
    )
    expect_error(predict(fit, "new", 0.5, newdata = sync_data(values, "new", 3)), "outside")
  }
})

test_that("new subjects are predicted better than by the mean", {
  cohort <- simulate_cohort(N = 70, seed = 2)
  data <- cohort$data
  new <- data$subject > 50
  seen <- new & occurrence(data$subject) %% 2 == 1
  fit <- quick_fit(keep_rows(data, which(!new)))
  ids <- data$subjects[data$subject[new & !seen]]
  error <- function(...) {
    mean((predict(fit, ids, data$time[new & !seen], ...) - data$values[new & !seen, ])^2)
  }
  newdata <- keep_rows(data, which(seen))
  expect_lt(error(newdata = newdata), 0.75 * error(newdata = newdata, type = "mean"))
})

test_that("new visits outside the domain are left out, with a count", {
  fit <- small_fits$extended
  late <- small$data$subject == 2 | seq_along(small_time) == 1
  newdata <- small_data(time = small_time + 1.5 * late)
  inside <- small_data(small_values[!late, ], small_subject[!late], small_time[!late])
  expect_message(
    scores <- factor_scores(fit, newdata = newdata),
    paste(sum(late), "visits.*subject_2"), class = "bayesSYNC_message_left_out"
  )
  expect_equal(scores, factor_scores(fit, newdata = inside))
  expect_equal(suppressMessages(predict(fit, newdata = newdata)), predict(fit, newdata = inside))
})
