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
