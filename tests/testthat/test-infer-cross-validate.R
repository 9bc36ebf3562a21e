test_that("cross-validation equals the same steps done by hand", {
  data <- rough_cohort(1, 0.5, N = 40, p = 20, missing = 0.1)$data
  rows <- which(occurrence(data$subject) == 2)
  ids <- data$subjects[data$subject]
  table <- cross_validate(data, "robust", Q = 2, L = 2, folds = list(rows))
  training <- sync_data(data$values[-rows, ], ids[-rows], data$time[-rows], time_range = 0:1)
  band <- predict(
    quick_fit(training, model = "robust", Q = 2, L = 2), ids[rows], data$time[rows],
    interval = "prediction"
  )
  truth <- data$values[rows, ]
  error <- function(x) {
    mean(sweep(x - truth, 2, apply(data$values, 2, sd, na.rm = TRUE), "/")^2, na.rm = TRUE)
  }
  cubic <- apply(data$values, 2, function(y) {
    predict(lm(y ~ poly(t, 3), data.frame(y, t = data$time)[-rows, ]), list(t = data$time[rows]))
  })
  expect_equal(table$model, c("robust", "mean curve", "mean + subject intercept"))
  expect_equal(table$mse[1:2], c(error(band$fit), error(cubic)))
  expect_equal(table$coverage[1], mean(truth >= band$lwr & truth <= band$upr, na.rm = TRUE))
  expect_true(table$mse[1] < table$mse[3] && table$mse[3] < table$mse[2])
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

test_that("replicates are held out together", {
  withr::local_seed(1)
  twice <- rep(1:160, 2)
  values <- matrix(rnorm(160 * 20), 160)[twice, ] + rnorm(320 * 20, sd = 0.3)
  data <- sync_data(values, rep(1:40, each = 4)[twice], runif(160)[twice])
  for (rows in deal_visits(data, 3)) expect_true(all(table(twice[rows]) == 2))
  expect_gt(min(cross_validate(data, "robust", Q = 1, L = 1, folds = 2)$mse), 0.9)
  expect_message(cross_validate(data, "paper", Q = 1, L = 1, folds = list(1:2)), "replicate")
})

test_that("the baselines get the same adjustment as the model", {
  withr::local_seed(1)
  plate <- sample(6, 200, replace = TRUE)
  values <- matrix(rnorm(200 * 20), 200) + matrix(rnorm(6 * 20), 6)[plate, ]
  table <- data.frame(id = rep(1:40, 5), day = runif(200), plate = letters[plate], values)
  data <- sync_data(table, "id", "day", annotations = "plate")
  errors <- cross_validate(data, Q = 2, L = 2, folds = 3, adjust = ~plate)$mse
  expect_equal(errors[-1], errors[c(1, 1)], tolerance = 0.04)
  expect_lt(max(errors), 0.7)
})
