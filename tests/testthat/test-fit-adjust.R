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
