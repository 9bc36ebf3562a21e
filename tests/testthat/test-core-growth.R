auto_fit <- function(data, ...) bayesSYNC(data, Q = "auto", n_g = 2, verbose = FALSE, ...)

test_that("Q = \"auto\" finds the true number of factors, and says why it stopped", {
  for (Q in c(0, 3, 10)) {
    cohort <- many_factor_cohort(Q, 1, if (Q == 3) "1% wild cells" else "clean", N = 40, p = 400)
    fit <- auto_fit(cohort$data)
    expect_length(kept_factors(fit), Q)
    expect_output(print(fit), "robust model.*the data support no more")
    if (Q > 0) expect_gt(min(loading_correlations(fit, cohort$B)), 0.9)
  }
})

data <- many_factor_cohort(8, 2, N = 30, p = 300)$data
fit <- auto_fit(data)

test_that("growth respects the memory limit and maxit, and a full fixed Q suggests it", {
  limit <- 8 * fit_size(data, 4.5, 5, fit$K, 2, 0, TRUE) / 2^30
  limited <- withr::with_options(list(bayesSYNC.max_gb = limit), auto_fit(data))
  expect_lte(limited$Q, 4)
  expect_match(limited$growth, "memory limit")
  expect_warning(brief <- auto_fit(data, maxit = 3), class = "bayesSYNC_warning_convergence")
  expect_match(brief$growth, "maxit")
  expect_output(print(robust_fit(data, Q = 2)), "try Q = \"auto\"")
  advice <- function(n) {
    model_advice(list(glance = list(n_factors = n, Q = 30, model = "robust")), FALSE)
  }
  expect_match(advice(28), "auto")
  expect_null(advice(25))
})

test_that("it works through every refit, and gives the same bits on any number of threads", {
  expect_equal(fit$Q, 8)
  expect_identical(auto_fit(data, n_cpus = 2)$posterior, fit$posterior)
  expect_gte(sum(diagnose_factors(fit, 1)$trusted), 6)
  expect_equal(factor_stability(fit, 1, seed = 1)$factors$frequency, rep(1, 8))
  errors <- cross_validate(data, Q = c(2, "auto"), folds = list(match(1:30, data$subject) + 1))
  expect_equal(errors$n_factors[1:2], c(2, 8))
  expect_lt(errors$mse[2], errors$mse[1])
})

test_that("bad requests name their cause", {
  expect_error(auto_fit(data, model = "paper"), "Only model = \"robust\" fits Q = \"auto\"")
  expect_error(auto_fit(data, init = "random"), "spectral")
  expect_error(bayesSYNC(data, Q = "many"), "a number or \"auto\"")
})

test_that("spare factors of the last batch are dropped, and are not called a tail", {
  skip_on_cran()
  for (case in list(list(108, "clean"), list(106, "own slopes"))) {
    fit <- robust_fit(many_factor_cohort(25, case[[1]], case[[2]])$data, "auto", n_cpus = 2)
    expect_equal(fit$Q, 25)
    expect_identical(fit$growth, "the data support no more")
  }
})

# Ten broad factors, and then small clear ones of ten variables each.
clear_factors <- function(Q) {
  withr::local_seed(Q)
  subject <- rep(1:50, each = 5)
  sizes <- rep(c(100, 10), c(10, Q - 10))
  values <- matrix(rnorm(250 * Q), 250) + matrix(rnorm(50 * Q), 50)[subject, ]
  sync_data(values[, rep(seq_len(Q), sizes)] + rnorm(250 * sum(sizes)), subject, rep(1:5, 50))
}

test_that("many clear factors are all found", {
  skip_on_cran()
  for (Q in c(60, 80)) expect_equal(auto_fit(clear_factors(Q))$Q, Q)
})

# Sixty factors, each on half of the variables and fainter than the last.
fading_study <- function() {
  withr::local_seed(1)
  loadings <- matrix(rnorm(1.2e5) * (runif(1.2e5) < 0.5), 60) * (2 * 0.85^(0:59) + 0.18)
  values <- matrix(rnorm(200 * 60), 200) %*% loadings + rnorm(200 * 2000)
  list(values = values, subject = rep(1:40, each = 5), time = rep(1:5, 40))
}

test_that("a tail of faint factors is cut, and subjects' names change nothing", {
  skip_on_cran()
  study <- fading_study()
  study$values[withr::with_seed(1, sample(length(study$values), 300))] <- 25
  renamed <- replace(study, "subject", list(withr::with_seed(1, sample(100, 40))[study$subject]))
  fits <- lapply(list(study, renamed), function(x) auto_fit(do.call(sync_data, unname(x))))
  expect_identical(fits[[1]]$growth, "more would be too small to read")
  expect_true(fits[[1]]$Q %in% 30:45)
  expect_equal(coef(fits[[2]]), coef(fits[[1]]), tolerance = 1e-4)
  replication <- lapply(fits, function(fit) quietly(diagnose_factors(fit, 1))$replication)
  expect_equal(replication[[2]], replication[[1]], tolerance = 1e-3)
})

test_that("a fit names the rule that ended it, and has converged only if the ELBO has", {
  tangled <- tangled_study(1)$data
  steady <- robust_fit(tangled, 6)
  expect_identical(steady$stopped_by, "loadings")
  expect_gt(diff(tail(steady$elbo, 2)), 1e-6 * abs(steady$ELBO_iter))
  expect_output(print(steady), "The loadings became steady in")
  still <- quick_fit(small$data)
  expect_identical(still$stopped_by, "ELBO")
  expect_lt(diff(tail(still$elbo, 2)), 1e-5 * abs(still$ELBO_iter))
  expect_output(print(still), "Converged in")
  expect_identical(suppressWarnings(robust_fit(tangled, 6, maxit = 3))$stopped_by, "maxit")
  expect_match(ending_words(list(stopped_by = "loadings", n_moving = 2)), "all but 2 factors")
})

test_that("small modules are found among thousands of variables, and noise makes none", {
  withr::local_seed(1)
  id <- rep(1:24, each = 4)
  values <- matrix(rnorm(24 * 8000, sd = 0.3), 24)[id, ] + rnorm(96 * 8000, sd = 0.5)
  fit <- function(values) auto_fit(sync_data(values, id, rep(0:3, 24)))
  expect_length(kept_factors(fit(values)), 0)
  module <- rep(1:8, each = 10)
  courses <- matrix(rnorm(24 * 8, sd = 0.6), 24)[id, ] + rnorm(96 * 8)
  values[, 1:80] <- values[, 1:80] + courses[, module] * rep(c(1, -1), each = 96)
  members <- fit(values)$ppi > 0.5
  expect_equal(sort(c(rowsum(1 * members[1:80, ], module))), rep(c(0, 10), c(56, 8)))
  expect_lte(sum(members[-(1:80), ]), 4)
})
