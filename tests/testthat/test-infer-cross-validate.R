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
