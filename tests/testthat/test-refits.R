test_that("cross-validation equals the same steps done by hand", {
  data <- rough_cohort(1, 0.5, N = 40, p = 20, missing = 0.1)$data
  rows <- which(occurrence(data$subject) == 2)
  ids <- data$subjects[data$subject]
  table <- cross_validate(data, "extended", Q = 2, L = 2, folds = list(rows))
  training <- sync_data(data$values[-rows, ], ids[-rows], data$time[-rows], time_range = 0:1)
  band <- predict(
    quick_fit(training, model = "extended", Q = 2, L = 2), ids[rows], data$time[rows],
    interval = "prediction"
  )
  truth <- data$values[rows, ]
  error <- function(x) {
    mean(sweep(x - truth, 2, apply(data$values, 2, sd, na.rm = TRUE), "/")^2, na.rm = TRUE)
  }
  cubic <- apply(data$values, 2, function(y) {
    predict(lm(y ~ poly(t, 3), data.frame(y, t = data$time)[-rows, ]), list(t = data$time[rows]))
  })
  expect_equal(table$model, c("extended", "mean curve", "mean + subject intercept"))
  expect_equal(table$mse[1:2], c(error(band$fit), error(cubic)))
  expect_equal(table$coverage[1], mean(truth >= band$lwr & truth <= band$upr, na.rm = TRUE))
  expect_true(table$mse[1] < table$mse[3] && table$mse[3] < table$mse[2])
})

test_that("the intercept baseline is the balanced one-way model's predictor", {
  subject <- rep(1:30, 4)
  y <- withr::with_seed(1, rnorm(30)[subject] + rnorm(120))
  y <- y - mean(y)
  squares <- anova(lm(y ~ factor(subject)))[, 3]
  expect_equal(
    c(random_intercepts(cbind(y), subject)$mean),
    (1 - squares[2] / squares[1]) * ave(y, subject)[1:30]
  )
})

test_that("folds hold out each visit once, and never a whole subject", {
  data <- simulate_cohort(visits = c(1, 4), p = 2, seed = 1)$data
  folds <- deal_visits(data, 3)
  expect_equal(sort(unlist(folds)), which(tabulate(data$subject)[data$subject] > 1))
  for (rows in folds) expect_setequal(data$subject[-rows], 1:40)
  expect_error(
    cross_validate(data, folds = list(which(data$subject == 1))), "every visit of subject"
  )
  expect_error(cross_validate(data, folds = 1), "folds")
})

test_that("model choice finds the true Q, and mirrors for L", {
  lists <- small_lists()
  best <- bayesSYNC_model_choice(
    lists$time, lists$Y, "Q", list(L = 2), list(lambda_Q = 1, Q_max = 3), verbose = FALSE
  )
  expect_equal(best$Q, 2)
  expect_named(best$vec_elbo, paste0("Q_", 1:3))
  expect_equal(best$vec_log_unnorm_p_model_given_y, best$vec_elbo + dpois(1:3, 1, log = TRUE))
  expect_identical(
    fitted(best), fitted(quick_fit(lists$time, lists$Y, Q = 2, L = 2, bool_var_spec_prob = TRUE))
  )
  expect_message(
    best <- bayesSYNC_model_choice(small$data, NULL, "L", list(1, 2), list(2)), "Chose L"
  )
  expect_named(best$vec_elbo, c("L_1", "L_2"))
  expect_error(bayesSYNC_model_choice(small$data, NULL, "Q", list(2), list(3)), "list_Q")
})

test_that("true factors and their variables are stable", {
  truth <- simulate_cohort(N = 60, seed = 2)
  fit <- quick_fit(truth$data)
  stability <- factor_stability(fit, n_refits = 5, seed = 1)
  expect_equal(stability$factors$frequency, c(1, 1))
  strength <- abs(c(truth$B[, order(align(fit, truth)$best_perm)]))
  expect_equal(min(stability$variables$frequency[strength > 0.5]), 1)
  expect_lt(mean(stability$variables$frequency[strength == 0]), 0.05)
  expect_equal(factor_stability(fit, 2, min_similarity = 1, seed = 1)$factors$frequency, c(0, 0))
})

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
