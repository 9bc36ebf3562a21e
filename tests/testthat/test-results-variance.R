test_that("variance explained adds up, and matches the data's", {
  cohort <- rough_cohort(0.8, 0.5, N = 100, p = 30)
  for (model in models) {
    fit <- quick_fit(cohort$data, model = model, bool_scale = FALSE)
    parts <- variance_explained(fit, "variable")
    overall <- variance_explained(fit)
    expect_equal(c(rowsum(parts$share, parts$variable)), rep(1, 30))
    expect_equal(sum(overall$share), 1)
    expect_equal(overall$variance, unname(rowsum(parts$variance, parts$source)[overall$source, ]))
    about_means <- colMeans((cohort$data$values - predict(fit, type = "mean"))^2)
    expect_equal(
      rowsum(parts$variance, parts$variable)[names(about_means), ], about_means,
      tolerance = if (model == "robust") 0.1 else 0.05 # whose drifts come from a coarse grid
    )
  }
})

test_that("overall shares count variables equally, and one cannot move them", {
  values <- small_values
  values[, 14] <- values[, 14] - ave(values[, 14], small_subject) + per_row(0.003 * sin(1:24))
  fit <- quick_fit(small_data(values), model = "robust")
  each <- variance_explained(fit, "variable")
  overall <- variance_explained(fit)
  expect_equal(overall$share, as.vector(tapply(each$share, each$source, mean)[overall$source]))
  expect_equal(overall$share, variance_explained(small_fits$robust)$share, tolerance = 0.1)
  expect_false(is.unsorted(rev(overall$share[1:3])))
  expect_equal(
    variance_explained(fit, weighting = "variance")$share, overall$variance / sum(overall$variance)
  )
})

test_that("a variable's sd is that of all its sources together", {
  for (fit in small_fits) {
    parts <- variance_explained(fit, "variable")
    totals <- rowsum(parts$variance, parts$variable, reorder = FALSE)
    expect_equal(total_sd(fit$posterior), sqrt(c(totals)))
  }
})
