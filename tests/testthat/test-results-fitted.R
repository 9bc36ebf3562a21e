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
  fit <- quick_fit(cohort$data, model = "robust")
  error <- function(x) mean((x - truth)[is.na(cohort$data$values)]^2)
  expect_lt(error(impute(fit)), 0.5 * error(fitted(fit)))
})
