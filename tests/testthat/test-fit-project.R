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
  fit <- small_fits$robust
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

# The largest error of a subject's values when scored alone, in the factors' sds.
error_alone <- function(fit, subject) {
  own <- factor_values(fit)
  size <- ave(own$value, own$factor, FUN = sd)
  rows <- own$subject == fit$data$subjects[subject]
  alone <- factor_values(fit, newdata = fit$data[fit$data$subject == subject, ])
  max(abs(alone$value - own$value[rows]) / size[rows])
}

test_that("a panel with derived columns and gaps is scored, and keeps its sound cells", {
  withr::local_seed(3)
  subject <- rep(1:80, each = 4)
  factors <- matrix(rnorm(320), 80)[subject, ] + rnorm(1280, sd = 0.5)
  values <- factors[, rep(1:4, 3)] + rnorm(3840, sd = 0.5)
  values <- round(cbind(values, values[, 1:6] + values[, 7:12], values[, 1] - values[, 2]), 2)
  values[runif(length(values)) < 0.2] <- NA
  fit <- robust_fit(sync_data(values, subject, runif(320)), "auto")
  expect_lt(nrow(outliers(fit)), 5)
  expect_no_warning(again <- factor_values(fit, newdata = fit$data))
  expect_gt(cor(again$value, factor_values(fit)$value), 0.99)
})

test_that("a failed sample of a new subject is set aside, as in the fit", {
  for (kind in c("3 failed samples", "a shifted sample")) {
    fit <- robust_fit(dirty_cohort(kind, 1, p = 60)$data)
    failed <- fit$data$subject[outliers(fit, "visit")$row]
    expect_gt(length(failed), 0)
    for (subject in failed) expect_lt(error_alone(fit, subject), 0.05)
  }
})

test_that("a failed sample of counts is seen in a new subject", {
  withr::local_seed(1)
  id <- rep(1:31, each = 5)
  rates <- outer(rnorm(31)[id], rnorm(100, sd = 0.5)) + rep(runif(100, 2, 7), each = 155)
  counts <- matrix(rpois(15500, exp(rates + rnorm(15500, sd = 0.25))), 155)
  counts[153, ] <- sample(counts[153, ])
  data <- suppressMessages(sync_data(counts, id, rep(1:5, 31), family = "counts"))
  fit <- robust_fit(data[id <= 30, ], "auto")
  found <- project(fit, suppressMessages(on_fit_basis(fit, data[id > 30, ])))$cells$outliers
  expect_equal(unique(found$row[found$probability > 0.5]), 3)
  expect_gt(sum(found$probability > 0.5), 70)
})

test_that("counts, and one visit of two views with an outlier, are scored alone", {
  counts <- sparse_cohort(1, N = 30, p = 100, family = "counts")$data
  expect_lt(error_alone(robust_fit(counts), 1), 0.05)
  data <- sparse_cohort(1, N = 30, p = 60)$data
  views <- sync_views(a = data[, 1:30], b = data[, 31:60])
  fit <- robust_fit(views[views$subject > 1, ])
  visit <- views[1, ]
  lacking <- factor_values(fit, newdata = visit[, -40])
  visit$values[40] <- 100
  expect_equal(factor_values(fit, newdata = visit), lacking, tolerance = 0.01)
})

test_that("a depth that rests on a small panel is said", {
  data <- sparse_cohort(1, N = 30, p = 60, family = "counts")$data
  counts <- data$values + 5
  read <- function(genes) sync_data(counts[, genes], data$subject, data$time, family = "counts")
  expect_message(
    factor_values(robust_fit(read(1:60)), newdata = read(1:20)), "depth .* only 20 of the 60"
  )
})
