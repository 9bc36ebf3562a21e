test_that("a child that loads the package after another's threads uses one thread", {
  skip_on_os("windows")
  skip_if_not_installed("callr")
  skip_if_not_installed("data.table")
  converged <- callr::r(function() {
    data.table::setDTthreads(2)
    data.table::setorder(data.table::data.table(a = runif(1e6)), "a")
    job <- parallel::mcparallel({
      data <- bayesSYNC::simulate_cohort(N = 10, p = 600, seed = 1)$data
      bayesSYNC::bayesSYNC(data, Q = 2, n_cpus = 2, verbose = FALSE)$converged
    })
    on.exit(tools::pskill(job$pid))
    parallel::mccollect(job, wait = FALSE, timeout = 120)[[1]]
  })
  expect_true(converged)
  expect_equal(in_new_process(function() bayesSYNC:::usable_threads(2)), 2)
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

test_that("a build without OpenMP says once that it has one thread", {
  rlang::reset_message_verbosity("bayesSYNC_threads")
  expect_silent(report_single_thread(2, openmp = TRUE))
  expect_silent(report_single_thread(1, openmp = FALSE))
  expect_message(report_single_thread(2, openmp = FALSE), "no OpenMP.*install again")
  expect_silent(report_single_thread(2, openmp = FALSE))
})

test_that("by default threads are those that are allowed, as far as the work repays them", {
  skip_if_not_installed("callr")
  counts <- in_new_process(function() {
    count <- bayesSYNC:::thread_count
    Sys.unsetenv("OMP_NUM_THREADS")
    options(mc.cores = 2)
    future::plan("multisession", workers = 2)
    c(
      count(NULL, 20000) / unname(parallelly::availableCores()), count(3, 200) / 3,
      count(NULL, 200),
      withr::with_options(list(mc.cores = 1), count(NULL, 20000)),
      withr::with_envvar(c(OMP_NUM_THREADS = 1), count(NULL, 20000)),
      future::value(future::future(count(NULL, 20000)))
    )
  })
  expect_equal(counts, rep(1, 6))
})
