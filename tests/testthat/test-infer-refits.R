test_that("results do not depend on the plan or on n_cpus", {
  skip_if_not_installed("future")
  run <- function(n_cpus = 1) {
    withr::local_seed(1)
    list(
      cross_validate(small$data, Q = 2, L = 2, folds = 2, init = "random", n_cpus = n_cpus),
      factor_stability(quick_fit(small$data, init = "random"), n_refits = 3, n_cpus = n_cpus),
      bayesSYNC_model_choice(
        small$data, NULL, "Q", list(2), list(1, 2), init = "random", verbose = FALSE,
        n_cpus = n_cpus
      )
    )
  }
  expected <- run()
  expect_identical(run(n_cpus = 2), expected)
  previous <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(previous))
  expect_false(Sys.getpid() %in% run_refits(1:2, function(job) Sys.getpid()))
  expect_identical(run(), expected)
})
