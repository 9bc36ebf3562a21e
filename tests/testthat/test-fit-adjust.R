plated <- sparse_cohort(1, N = 40, p = 120, plates = 4)
with_label <- function(label) {
  data <- plated$data
  data$visit_annotations$label <- label
  data
}

test_that("plates are a factor until they are adjusted for", {
  expect_gt(length(kept_factors(robust_fit(plated$data))), 3)
  fit <- robust_fit(plated$data, adjust = ~plate)
  expect_length(kept_factors(fit), 3)
  expect_gt(min(loading_correlations(fit, plated$B)), 0.97)
  shares <- variance_explained(fit)
  expect_gt(sum(shares$share[shares$source == "adjust"]), 0.05)

  data <- plated$data
  data$visit_annotations$plate <- replace(as.character(data$visit_annotations$plate), 1, "new")
  expect_warning(factor_scores(fit, newdata = data), "not seen plate \"new\"")
})

test_that("covariates that cannot be used get a clear outcome", {
  expect_error(robust_fit(plated$data, adjust = ~batch), "\"batch\", which is not among")
  expect_error(robust_fit(plated$data, adjust = "plate"), "formula")
  expect_error(quick_fit(plated$data, model = "paper", adjust = ~plate), "robust")
  expect_warning(robust_fit(with_label(plated$data$time), adjust = ~label), "told from time")
  gappy <- replace(plated$data$visit_annotations$plate, 1:9, NA)
  expect_condition(robust_fit(with_label(gappy), adjust = ~label), "missing at 9 visits")
})

test_that("a prediction band allows for a plate that it is not told", {
  data <- plated$data
  out <- !duplicated(data$subject) & data$time > min(data$time)
  plate <- withr::with_seed(1, sample(12, nrow(data), replace = TRUE))
  data$visit_annotations$plate <- factor(plate)
  data$values <- data$values + withr::with_seed(2, matrix(rnorm(12 * 120, sd = 2), 12))[plate, ]
  fit <- robust_fit(data[!out, ], adjust = ~plate)
  band <- predict(fit, data$subjects[data$subject[out]], data$time[out], interval = "prediction")
  expect_equal(
    mean(data$values[out, ] >= band$lwr & data$values[out, ] <= band$upr), 0.95, tolerance = 0.04
  )
})

test_that("correcting a label that the fit was adjusted for asks for a refit", {
  data <- plated$data
  fit <- robust_fit(data, adjust = ~plate)
  labels <- data.frame(
    subject = data$subjects[data$subject], time = data$time, data$visit_annotations
  )
  expect_silent(add_annotations(fit, labels))
  expect_warning(add_annotations(fit, transform(labels, plate = rev(plate))), "Refit")
})

test_that("what a fit accepts, its refits accept, on workers too", {
  run <- withr::with_seed(1, sample(rep_len(1:100, nrow(plated$data))))
  bend <- function(x) cbind(x, sqrt(x))
  data <- add_annotations(
    with_label(factor(run)), data.frame(subject = plated$data$subjects, age = 31:70)
  )[, 1:30]
  fit <- robust_fit(data, Q = 2, adjust = ~ label + bend(age))
  refits <- function() {
    list(
      diagnose_factors(fit, 1), factor_stability(fit, 1, 0.5, seed = 1),
      cross_validate(data, Q = 1, folds = 2, adjust = ~ label + bend(age))
    )
  }
  here <- refits()
  expect_finite(here[[1]]$replication)
  skip_on_cran()
  previous <- future::plan("multisession", workers = 2)
  withr::defer(future::plan(previous))
  expect_identical(refits(), here)
})
