test_that("a seed makes a fit reproducible, and leaves the caller's stream alone", {
  withr::local_seed(5)
  before <- .Random.seed
  first <- quick_fit(small$data, anneal = NULL, init = "random", seed = 1)
  quick_fit(small$data)
  simulate_cohort(seed = 1)
  factor_stability(first, n_refits = 2, seed = 1)
  expect_identical(.Random.seed, before)
  expect_identical(quick_fit(small$data, anneal = NULL, init = "random", seed = 1), first)
  expect_false(
    identical(quick_fit(small$data, anneal = NULL, init = "random", seed = 2)$elbo, first$elbo)
  )
  rm(".Random.seed", envir = globalenv())
  quick_fit(small$data, anneal = NULL, init = "random", seed = 1)
  expect_false(exists(".Random.seed", globalenv()))
})
