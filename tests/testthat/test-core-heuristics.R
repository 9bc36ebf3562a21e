for (name in names(heuristic_scores)) {
  test_that(paste("a fit does worse without", name), {
    skip_on_cran()
    scores <- rowMeans(vapply(1:4, score_heuristic, numeric(2), name = name))
    expect_gt(scores[["with"]], scores[["without"]] + 0.005)
  })
}

test_that("scattered missing cells get latent values, which give nearly the exact fit", {
  data <- many_factor_cohort(3, 1, N = 30, p = 300)$data
  data$values[withr::with_seed(1, runif(length(data$values))) < 0.1] <- NA
  quick <- robust_fit(data, Q = 3)
  exact <- doing_without("scattered", robust_fit(data, Q = 3))
  expect_gt(min(loading_correlations(quick, exact$B_hat)), 0.99)
  expect_lt(quick$ELBO_iter, exact$ELBO_iter - 1) # latent values loosen the bound
})

test_that("factors updated side by side give nearly the fit of those updated in turn", {
  data <- many_factor_cohort(8, 1, N = 30, p = 2000)$data
  together <- robust_fit(data, Q = 8)
  in_turn <- doing_without("side_by_side", robust_fit(data, Q = 8))
  expect_false(identical(together$ELBO_iter, in_turn$ELBO_iter))
  expect_equal(together$ELBO_iter, in_turn$ELBO_iter, tolerance = 1e-4)
  expect_gt(min(diag(cosines(coef(together), coef(in_turn)))), 0.999)
  expect_identical(robust_fit(data, Q = 8, n_cpus = 2)$elbo, together$elbo)
})

test_that("levels that agree only by chance make no tight set", {
  for (seed in 1:2) expect_equal(robust_fit(sexed_study(seed, size = 0), "auto")$Q, 7)
})

test_that("a thinned ladder ends near the optimum of the whole one", {
  data <- simulate_cohort(N = 12, p = 6000, Q = 2, a_om = 30, seed = 1)$data
  thinned <- quick_fit(data, Q = 4)
  whole <- doing_without("spare_idle", quick_fit(data, Q = 4))
  expect_equal(thinned$ELBO_iter, whole$ELBO_iter, tolerance = 1e-4)
  expect_length(kept_factors(thinned), 2)
  expect_gt(min(diag(cosines(coef(thinned), coef(whole)))), 0.999)
})
