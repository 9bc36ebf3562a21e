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

test_that("a study gets the robust model and Q = \"auto\", and lists the authors' defaults", {
  chosen <- function(...) bayesSYNC(..., n_g = 2, verbose = FALSE)$arguments[c("model", "Q")]
  lists <- small_lists()
  expect_identical(chosen(small$data), list(model = "robust", Q = "auto"))
  expect_identical(chosen(small$data, Q = 2), list(model = "robust", Q = 2))
  expect_identical(chosen(small$data, model = "paper"), list(model = "paper", Q = 5))
  expect_identical(chosen(small$data, init = "random", seed = 1), list(model = "robust", Q = 5))
  expect_identical(chosen(lists$time, lists$Y), list(model = "paper", Q = 5))
  expect_identical(chosen(lists$time, lists$Y, model = "robust"), list(model = "robust", Q = 5))
  compared <- function(...) cross_validate(small$data, ..., folds = 2)[1:2, c("model", "Q")]
  expect_equal(compared()[1, ], data.frame(model = "robust", Q = "auto"))
  expect_equal(compared(models), data.frame(model = models, Q = c("5", "auto")))
  best <- bayesSYNC_model_choice(small$data, NULL, "Q", list(2), list(1, 2), verbose = FALSE)
  expect_identical(best$model, "robust")
})

test_that("the barest call finds no factor among independent variables, and all of eight", {
  withr::local_seed(1)
  subject <- rep(1:30, each = 5)
  own <- matrix(rnorm(30 * 160, sd = 0.7), 30)[subject, ] + rnorm(150 * 160, sd = 0.5)
  factors <- matrix(rnorm(30 * 8), 30)[subject, ] + rnorm(150 * 8)
  n_kept <- function(values) {
    length(kept_factors(bayesSYNC(sync_data(values, subject, rep(1:5, 30)), verbose = FALSE)))
  }
  expect_equal(c(n_kept(own), n_kept(own + factors[, rep(1:8, 20)])), c(0, 8))
})

test_that("the extended model is refused, with what to write", {
  advice <- "Write model = \"robust\""
  expect_error(bayesSYNC(small$data, model = "extended"), advice)
  expect_error(cross_validate(small$data, c("paper", "extended")), advice)
  expect_error(
    bayesSYNC_model_choice(small$data, NULL, "Q", list(2), list(1, 2), model = "extended"), advice
  )
})
