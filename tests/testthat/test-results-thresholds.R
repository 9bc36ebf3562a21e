test_that("thresholds need no refit", {
  fit <- small_fits$paper
  expect_length(kept_factors(fit), 2)
  expect_equal(nrow(summary(fit, factor_threshold = 0)$factors), 3)
  expect_equal(summary(fit, pve_threshold = 0.1)$factors$n_components, c(1, 1))
  expect_equal(
    summary(fit, ppi_threshold = 0.9)$factors$n_variables, unname(colSums(fit$ppi >= 0.9)[1:2])
  )
  expect_equal(fdr_threshold(c(0.1, 1, 0.8, 0.95, 0.5), 0.1), 0.8)
  expect_equal(fdr_threshold(c(1, 0.8, 0.8), 0.11), 1)
  expect_equal(fdr_threshold(c(0.5, 0.2), 0.1), Inf)
  chosen <- subset(factor_loadings(fit, 1, fdr = 0.1), selected)
  expect_lte(mean(1 - chosen$ppi), 0.1)
  expect_error(summary(fit, pve_threshold = 99), "pve_threshold")
})
