axes <- diag(6)

test_that("two factors that both halves merge replicate as one", {
  # Each half leans to another of the two, so matching each with the whole would part them.
  first <- cbind(axes %*% c(1.1, 1, 0, 0, 0, 0), axes[, 3])
  second <- cbind(-2 * axes[, 3], axes %*% c(-1, -1.1, 0, 0, 0, 0))
  expect_equal(sort(replication_of(axes[, 1:3], first, second)), c(0, sqrt(0.5), 1))
})

test_that("a factor gains nothing from halves that agree on something else, or find nothing", {
  reference <- axes[, 1:2]
  expect_equal(replication_of(reference, axes[, c(3, 2)], axes[, c(2, 3)]), c(0, 1))
  expect_equal(replication_of(reference, axes[, 1, drop = FALSE], axes[, 2:3]), c(0, 0))
  expect_equal(replication_of(reference, axes[, 0], axes[, 1:2]), c(0, 0))
  expect_equal(replication_of(reference, axes[, 0], axes[, 0]), c(0, 0))
})

test_that("a half's loadings are those of a whole fit", {
  data <- small_data(cbind(small_values, flat = 7))
  for (model in models) {
    suppressWarnings(classes = "bayesSYNC_warning_set_aside", {
      fit <- quick_fit(data, model = model)
      loadings <- fit_loadings(data, c(fit$arguments, n_cpus = 1), 0.5)
    })
    expected <- standardised_loadings(fit$posterior, kept_factors(fit))
    expect_equal(dim(loadings), c(ncol(data), 2))
    expect_equal(apply(abs(cosines(loadings, expected)), 1, max), c(1, 1))
  }
})

test_that("halves confirm many factors of a small study, about as many as thorough ones", {
  skip_on_cran()
  study <- nested_study(2, N = 20, p = 2500, Q = 50)
  fit <- robust_fit(study$data, "auto", n_cpus = 2)
  brief <- diagnose_factors(fit, 1, n_cpus = 2)
  thorough <- diagnose_factors(fit, 1, n_cpus = 2, thorough = TRUE)
  expect_gte(sum(brief$trusted), 25)
  expect_gt(sum(brief$trusted), 0.8 * sum(thorough$trusted))
  truth <- abs(cosines(coef(fit) * fit$sd_mean_across_subjects, study$B))
  expect_gt(min(apply(truth, 1, max)[brief$trusted]), 0.7)
  expect_error(diagnose_factors(fit, thorough = NA), "`thorough`")
})
