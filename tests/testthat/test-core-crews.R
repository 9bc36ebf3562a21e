# With thousands of variables, crews of them take turns on the ladder.

test_that("crews that take turns end at the optimum of the plain sweeps", {
  data <- core_data(simulate_cohort(N = 12, p = 6000, Q = 2, a_om = 30, seed = 1)$data)
  run <- function(shortcuts) {
    run_core(data, list(
      model = 1, n_factors = 2, n_components = 2, shortcuts = shortcuts, moves = FALSE,
      relative_tolerance = 1e-8, max_sweeps = 5000
    ))
  }
  plain <- run(FALSE)
  quick <- run(TRUE)
  expect_equal(tail(c(quick$elbo), 1), tail(c(plain$elbo), 1), tolerance = 2e-5)
  expect_equal(dim(quick$posterior$inclusion), c(6000, 2))
  expect_equal(quick$posterior$inclusion, plain$posterior$inclusion, tolerance = 0.01)
})

# Four factors on 16,000 variables: enough for the most crews. If `alike`, two have like
# values, and the other two like loadings.
crewed_study <- function(seed, alike = FALSE) {
  withr::local_seed(seed)
  p <- 16000
  subject <- rep(1:25, 6)
  time <- runif(length(subject))
  values <- 0.7 * replicate(4, rnorm(25)[subject] + rnorm(25)[subject] * cos(2 * pi * time))
  loadings <- matrix(rnorm(4 * p) * rbinom(4 * p, 1, 0.3), p) * rep(0.85^(0:3), each = p)
  if (alike) {
    values[, 2] <- 0.8 * values[, 1] + 0.6 * values[, 2]
    loadings[, 4] <- loadings[, 3] + 0.4 * loadings[, 4]
  }
  Y <- tcrossprod(values, loadings) + rnorm(length(time) * p)
  list(loadings = loadings, data = core_data(sync_data(Y, subject, time)))
}

crewed_fit <- function(study, ..., progress = NULL) {
  settings <- list(n_components = 3, moves = FALSE, kernel = kernel_setting(), ...)
  run_core(study$data, settings, progress)
}

test_that("at the default tolerance, crews find the means as well as plain sweeps", {
  study <- crewed_study(1)
  error <- function(shortcuts) {
    posterior <- crewed_fit(study, model = 1, n_factors = 4, shortcuts = shortcuts)$posterior
    mean((splines_at(posterior$knots, study$data$time) %*% posterior$mean_coef)^2)
  }
  expect_lt(error(TRUE), error(FALSE))
})

test_that("crews tell factors with like loadings apart as well as plain sweeps", {
  study <- crewed_study(1, alike = TRUE)
  for (model in 0:1) {
    fits <- lapply(c(crews = TRUE, plain = FALSE), function(shortcuts) {
      crewed_fit(study, model = model, n_factors = 4, shortcuts = shortcuts)
    })
    worst <- vapply(fits, function(fit) {
      min(apply(abs(cor(study$loadings, loading_means(fit$posterior))), 1, max))
    }, 0)
    expect_gt(worst[["crews"]], worst[["plain"]] - 0.005)
    expect_gt(tail(fits$crews$elbo, 1), tail(fits$plain$elbo, 1) * (1 + 1e-4))
    expect_lt(fits$crews$n_sweeps, fits$plain$n_sweeps + 20)
  }
})

test_that("threads change no bit while factors are updated beside a crew's turn", {
  study <- crewed_study(3)
  study$data$values[seq(1, length(study$data$values), by = 997)] <- NA
  fits <- lapply(1:2, function(n) crewed_fit(study, model = 1, n_factors = 6, n_threads = n))
  expect_identical(fits[[2]], fits[[1]])
  expect_equal(sum(any_included(fits[[1]]$posterior$inclusion) > 0.5), 4)
  expect_true(all(diff(fits[[1]]$elbo) > 0))
})

test_that("a factor can die beside a crew's turn", {
  study <- crewed_study(1, alike = TRUE)
  n_live <- integer()
  count_live <- function(handle, n_sweeps, temperature) {
    n_live[n_sweeps] <<- sum(colSums(read_field(handle, "visit_value")^2) > 0)
  }
  fit <- crewed_fit(study, model = 0, n_factors = 6, progress = count_live)
  expect_gt(n_live[3], tail(n_live, 1)) # turns begin with the fourth sweep
  expect_equal(sum(any_included(fit$posterior$inclusion) > 0.5), 4)
  expect_true(all(diff(fit$elbo) > 0))
  expect_identical(crewed_fit(study, model = 0, n_factors = 6, n_threads = 2), fit)
})
