test_that("bands equal those from the plain equations' full covariances", {
  data <- rough_cohort(0.7, 0.6, N = 12, p = 5, a_om = 80, missing = 0.1)$data
  for (model in 0:1) {
    both <- sweep_both(core_data(data), plain_settings(model = model), rep(1, 150))
    s <- both$reference
    h <- lapply(s$factors, function(f) {
      psi_variance <- sapply(f$components, function(psi) pointwise_variance(s$design, psi$nu))
      t(sapply(seq_along(s$subject), function(m) {
        z <- f$scores[[s$subject[m]]]
        second <- tcrossprod(f$psi[m, ]) + diag(psi_variance[m, ])
        c(mean = sum(f$psi[m, ] * z$mean), square = sum(second * (z$cov + tcrossprod(z$mean))))
      }))
    })
    part <- function(name) sapply(h, function(moments) moments[, name])
    credible <- sapply(s$variables, function(v) pointwise_variance(v$design, v$nu)) +
      tcrossprod(part("square"), b_square(s)) - tcrossprod(part("mean")^2, b_mean(s)^2) +
      s$baseline_spread[s$subject, ]
    noise <- sapply(s$variables, function(v) v$noise$rate / (v$noise$shape - 1)) +
      b_square(s) %*% sapply(s$factors, `[[`, "s2")
    variance <- function(interval) {
      columns <- setNames(1:5, colnames(data$values))
      splines <- splines_at(both$core$knots, data$time)
      response_moments(both$core, data, s$subject, columns, splines, interval)$variance
    }
    expect_equal(variance("credible"), credible, tolerance = 1e-4)
    expect_equal(variance("prediction"), sweep(credible, 2, noise, "+"), tolerance = 1e-4)
  }
})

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

test_that("impute() fills only the missing cells, and nearly as well as can be", {
  cohort <- simulate_cohort(N = 100, p = 200, missing = 0.3, seed = 1)
  seen <- !is.na(cohort$data$values)
  for (model in models) {
    filled <- impute(quick_fit(cohort$data, model = model))
    expect_identical(filled[seen], cohort$data$values[seen])
    expect_lt(mean((filled - cohort$complete)[!seen]^2), 1.08)
  }
})

test_that("imputation uses the visit's own factor values", {
  cohort <- rough_cohort(0, 1.5, missing = 0.2, a_om = 40)
  truth <- rough_cohort(0, 1.5, a_om = 40)$data$values
  fit <- quick_fit(cohort$data, model = "extended")
  error <- function(x) mean((x - truth)[is.na(cohort$data$values)]^2)
  expect_lt(error(impute(fit)), 0.5 * error(fitted(fit)))
})
