test_that("one subject or one time is refused, saying why", {
  expect_error(bayesSYNC(small_data(subject = rep("a", length(small_time)))), "one subject")
  expect_error(bayesSYNC(small_data(time = 0 * small_time)), "one distinct time")
})

test_that("requests beyond the limits are refused with the size and the limit", {
  expect_error(quick_fit(small$data, K = 1e6), "1,000,000, above the limit of 200")
  expect_error(quick_fit(small$data, Q = 1e6), "1,000,000, above the limit of 100")
  expect_error(quick_fit(small$data, n_g = 1e12), "above the limit of 1,000,000")
  expect_error(quick_fit(small$data, L = 13), "limit of K \\+ 2 = 12")
  expect_error(
    quick_fit(small$data, Q = 100, L = 100, K = 100, n_g = 1e6), "GB, above the limit of 8 GB"
  )
  sparse <- data.frame(id = 1:50000, day = 1, name = 1:50000, level = 1)
  expect_error(
    sync_data(sparse, "id", "day", "name", "level"), "50,000 visits by 50,000 variables.*20 GB"
  )
  withr::local_options(bayesSYNC.max_gb = 0.001)
  expect_error(
    predict(small_fits$paper, "subject_1", rep(0.5, 1e4)), "10,000 pairs.*limit of 0.001 GB"
  )
})

test_that("bad arguments are errors that name them", {
  bad <- list(
    Q = 0, Q = 1.5, L = NA, L = "a", K = 1, anneal = 1, anneal = c(4, 1.5, 10),
    anneal = c(1, 2, 10),
    anneal = c(1, 1.5, 0), tol_abs = -1, tol_rel = NA, maxit = 0, n_cpus = 0, n_g = 1, time_g = 2,
    verbose = "yes", seed = "a", bool_scale = NA, model = "other", init = 1, list_hyper = list()
  )
  for (k in seq_along(bad)) {
    expect_error(do.call(bayesSYNC, c(list(small$data), bad[k])), names(bad)[k])
  }
  expect_error(bayesSYNC(small$data, 2, 2), "by name")
  expect_error(bayesSYNC(small_table), "sync_data")
  expect_error(set_hyper(sigma_beta = 1:3), "sigma_beta")
  expect_error(set_hyper(A = -1), "`A`")
  expect_error(
    quick_fit(small$data, list_hyper = replace(set_hyper(), "sigma_zeta", 2)), "sigma_zeta"
  )
})
