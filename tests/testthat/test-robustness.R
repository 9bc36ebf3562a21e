test_that("a saved fit works in a new R process", {
  path <- withr::local_tempfile()
  saveRDS(small_fits$extended, path)
  use <- function(fit) list(predict(fit, newdata = fit$data), fit$list_Y_upp[[2]], summary(fit))
  environment(use) <- globalenv()
  expect_equal(
    in_new_process(function(path, use) use(readRDS(path)), path, use), use(small_fits$extended)
  )
})

test_that("objects of format version 1 still open and give the same answers", {
  saved <- readRDS(test_path("fixtures", "format-1.rds"))
  for (model in models) {
    fit <- saved[[model]]$fit
    expect_identical(c(fit$format_version, fit$data$format_version), c(1L, 1L))
    expect_equal(predict(fit, interval = "prediction"), saved[[model]]$prediction)
    expect_equal(fit$list_h_upp, saved[[model]]$list_h_upp)
    expect_equal(factor_scores(fit, newdata = fit$data), saved[[model]]$scores, tolerance = 1e-5)
    expect_output(print(summary(fit)), "Factor_1")
    expect_finite_fit(quick_fit(fit$data))
  }
})

test_that("a newer format is refused with advice", {
  expect_error(summary(replace(small_fits$paper, "format_version", 2L)), "Update the package")
  expect_error(bayesSYNC(replace(small$data, "format_version", 2L)), "Update the package")
})

test_that("a damaged fit is an R error", {
  fit <- small_fits$extended
  damages <- list(function(x) NULL, function(x) "text", function(x) c(x, 1))
  parts <- list(
    posterior = names(fit$posterior), data = c("values", "subject", "time", "used", "time_range")
  )
  for (damage in damages) {
    for (name in c("K", "Q", "L", "model", "B_hat", "sd_mean_across_subjects", "format_version")) {
      broken <- fit
      broken[[name]] <- damage(fit[[name]])
      expect_error(predict(broken, newdata = small$data), "damaged")
    }
    for (part in names(parts)) {
      for (name in parts[[part]]) {
        broken <- fit
        broken[[part]][[name]] <- damage(fit[[part]][[name]])
        expect_error(predict(broken, newdata = small$data), "damaged")
      }
    }
  }
  fit$posterior$noise_precision[1] <- NaN
  expect_error(predict(fit, newdata = small$data), "not finite")
  fit$posterior$knots <- rev(fit$posterior$knots)
  expect_error(predict(fit), "knots")
})

test_that("the glue checks what it is given", {
  core <- core_data(small$data)
  faults <- list(values = 1:3, subject = 1, time = "a", n_subjects = -1, centre = 1)
  for (name in names(faults)) {
    expect_error(run_core(replace(core, name, faults[name]), list()), name)
  }
  expect_error(run_core(replace(core, "n_subjects", 3), list()), "subject index")
  expect_error(run_core(core, list(ladder = 9)), "annealing")
  expect_error(
    with_model(core, list(), function(handle) read_field(handle, "knots")), "not started"
  )
  expect_error(with_model(core, list(), identity, population = list()), "knots")
  expect_error(.Call(C_stack_series, list(list(1)), 1L, list(2L), 1), "columns")
  expect_error(.Call(C_fit, 1), "not open")
})

test_that("the glue survives gctorture", {
  skip_on_cran()
  core <- core_data(keep_rows(small$data, 1:20), 1:3)
  settings <- plain_settings(max_sweeps = 2)
  exercise <- function() {
    handle <- .Call(C_open, function(handle, n, temperature) c(n, temperature))
    .Call(C_create, handle, core, settings, NULL)
    outcome <- .Call(C_fit, handle)
    knots <- .Call(C_knots, core$time, 4)
    result <- list(
      outcome, .Call(C_get, handle, "inclusion"), .Call(C_summarise, core, 1),
      .Call(C_osullivan, knots),
      .Call(C_splines, knots, 0.5), .Call(C_describe_core, settings),
      .Call(C_first_non_numeric, list(1, "a"))
    )
    .Call(C_close, handle)
    c(result, .Call(C_stack_series, list(list(1:2, c(3, 4))), 2L, list(2:1), 3))
  }
  exercise <- compiler::cmpfun(exercise)
  expected <- exercise()
  gctorture(TRUE)
  tortured <- tryCatch(exercise(), finally = gctorture(FALSE))
  expect_identical(tortured, expected)
})

test_that("a fit that is left early frees its model", {
  escaped <- NULL
  expect_error(run_core(core_data(small$data), list(), function(handle, n, temperature) {
    escaped <<- handle
    stop("left early")
  }), "left early")
  expect_error(.Call(C_fit, escaped), "not open")
})

test_that("Ctrl-C returns to R, which can then fit again", {
  skip_on_cran()
  skip_on_os("windows")
  process <- in_new_process(runner = callr::r_bg, function() {
    data <- simulate_cohort(p = 2000, seed = 1)$data
    bayesSYNC(simulate_cohort(seed = 1)$data, verbose = FALSE)
    outcome <- tryCatch(
      {
        cat("fitting\n")
        bayesSYNC(data, anneal = c(1, 1.9, 1e9), maxit = 1e9, verbose = FALSE, n_cpus = 2)
      },
      interrupt = function(condition) "interrupted"
    )
    list(outcome, bayesSYNC(data, verbose = FALSE)$converged)
  })
  withr::defer(process$kill())
  process$poll_io(120000)
  Sys.sleep(0.5)
  process$interrupt()
  process$wait(120000)
  expect_equal(process$get_result(), list("interrupted", TRUE))
})

test_that("fits in forked children do not hang after a threaded fit", {
  skip_on_os("windows")
  runner <- function(...) callr::r(..., timeout = 300)
  elbos <- in_new_process(runner = runner, function() {
    data <- simulate_cohort(N = 10, p = 600, seed = 1)$data
    elbo <- function(k) bayesSYNC(data, Q = 2, n_cpus = 2, verbose = FALSE)$ELBO_iter
    c(elbo(0), unlist(parallel::mclapply(1:2, elbo, mc.cores = 2)))
  })
  expect_identical(elbos, rep(elbos[1], 3))
})
