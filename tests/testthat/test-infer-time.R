study <- marked_study(1, N = 120, p = 200, level = 0.5, change = 2, days = NULL)
known <- study[study$subject <= 40, ]
new <- study[study$subject > 40, ]
fit <- robust_fit(known, Q = 2)

error_of <- function(clock) sqrt(mean((clock$estimate - clock$time)^2))
coverage_of <- function(clock) mean(clock$lwr <= clock$time & clock$time <= clock$upr)

test_that("new samples are timed closely, with intervals that cover as they say", {
  clock <- estimate_time(fit, new)
  expect_named(clock, c("subject", "time", "estimate", "lwr", "upr"))
  expect_equal(clock$time, new$time)
  expect_lt(error_of(clock), 0.4 * sd(new$time))
  expect_equal(coverage_of(clock), 0.95, tolerance = 0.04)
  expect_equal(coverage_of(estimate_time(fit, new, level = 0.6)), 0.6, tolerance = 0.2)
  draw(plot(clock))
})

test_that("a sample's labelled time, its subject and the other samples play no part", {
  rows <- c(30, 2, 11)
  alone <- sync_data(new$values[rows, ], c("c", "a", "a"), c(99, -5, 0))
  among_all <- estimate_time(fit, new)[rows, ]
  expect_equal(estimate_time(fit, alone)[3:5], among_all[3:5], ignore_attr = TRUE)
})

test_that("the scores are those of the model's whole covariance", {
  internal <- clock_study(fit, 1:200)
  clock <- train_clock(internal, seq_len(nrow(known)))
  values <- replace(internal$values[1:2, ], cbind(1, 1:50), NA)
  covariance <- crossprod(clock$loadings) + diag(clock$sd^2)
  expected <- t(apply(values[, clock$columns], 1, function(y) {
    seen <- !is.na(y)
    errors <- t(y - clock$centre - t(rbind(0, clock$changes)))[, seen]
    -(sum(seen) + 4) / 2 * log1p(mahalanobis(errors, FALSE, covariance[seen, seen]) / 4)
  }))
  expect_equal(read_clock(clock, values, clock$nodes), expected, ignore_attr = TRUE)
})

test_that("without a clock, the fit's own samples are not flattered, and intervals are wide", {
  clock <- estimate_time(robust_fit(marked_study(2, p = 2000, days = NULL), Q = 2))
  expect_gt(error_of(clock), 0.97 * sd(clock$time))
  expect_gt(mean(clock$upr - clock$lwr), 0.85)
})

test_that("missing cells, a small panel and a wild value are borne", {
  gappy <- new
  gappy$values[withr::with_seed(1, runif(length(new$values)) < 0.3)] <- NA
  gappy$values[, 5] <- 1e6
  gappy$values[1, ] <- NA
  clock <- estimate_time(fit, gappy)
  expect_identical(which(is.na(clock$estimate)), 1L)
  expect_lt(error_of(clock[-1, ]), 0.55 * sd(new$time))
  few <- estimate_time(fit, new[, c(5, 10, 15)])
  expect_gt(coverage_of(few), 0.9)
  expect_gt(mean(few$upr - few$lwr), 1.5 * mean(clock$upr - clock$lwr, na.rm = TRUE))
})

test_that("depth that follows time is no clock, and counts that change are one", {
  as_counts <- function(data) {
    rates <- exp(3 + data$values / 3 + 2 * data$time)
    counts <- withr::with_seed(1, matrix(rpois(length(rates), rates), nrow(rates)))
    quietly(sync_data(counts, data$subject, data$time, family = "counts"))
  }
  timed <- function(data) {
    clock <- quietly(estimate_time(robust_fit(as_counts(data), Q = 1)))
    error_of(clock) / sd(clock$time)
  }
  expect_lt(timed(known), 0.5)
  expect_gt(timed(marked_study(1, N = 40, p = 200, level = 0.5, days = NULL)), 0.9)
})

test_that("intervals allow for subjects whose visits are missed together", {
  scores <- -outer(rep(0.55 + qnorm(ppoints(20), sd = 0.1), each = 10), 0:100 / 100, `-`)^2 * 50
  grid <- list(time = 0:100 / 100, width = rep(1, 101), prior = rep(1, 101), nearest = rep(51, 200))
  slack_with <- function(cluster) calibrate_clock(scores, grid, 0.8, cluster)$slack
  expect_gt(slack_with(rep(1:20, each = 10)), slack_with(1:200))
})

test_that("intervals cover between the visits of a schedule", {
  study <- marked_study(3, N = 60, level = 0.5, change = 3, days = c(0, 2, 5, 7, 14))
  planned <- study$subject <= 30 & study$time %in% c(0, 7, 14)
  between <- study$subject > 30 & study$time %in% c(2, 5)
  clock <- estimate_time(robust_fit(study[planned, ], Q = 2), study[between, ])
  expect_gt(coverage_of(clock), 0.87)
  expect_lt(mean(clock$upr - clock$lwr), 6)
})

test_that("a value at a limit that the study did not have is not read as exact", {
  ids <- new$subjects[new$subject]
  limited <- sync_data(new$values, ids, new$time, lower_limit = -0.5)
  hidden <- new
  hidden$values[is_censored(limited)] <- NA
  expect_equal(estimate_time(fit, limited), estimate_time(fit, hidden))
})

test_that("dates come back as dates", {
  day <- as.Date("2020-01-01") + round(300 * known$time)
  clock <- estimate_time(robust_fit(quietly(sync_data(known$values, known$subject, day)), Q = 1))
  expect_s3_class(clock$estimate, "Date")
  expect_lt(mean(abs(as.double(clock$estimate - day))), 40)
  draw(plot(clock))
})

test_that("a group whose clock runs ahead is found from the gap", {
  ahead <- new$subject %% 2 == 0
  clock <- estimate_time(fit, sync_data(new$values, new$subject, new$time - 0.1 * ahead))
  gaps <- data.frame(
    subject = new$subjects[new$subject], time = new$time, gap = clock$estimate - clock$time, ahead
  )
  tests <- tidy(test_variables(add_annotations(robust_fit(new, Q = 1), gaps), gap ~ ahead + time))
  expect_lt(tests$p_value[tests$term == "ahead"], 1e-4)
})

test_that("bad input is refused by its cause", {
  expect_error(estimate_time(known), "fit")
  expect_error(estimate_time(fit, new$values), "sync_data")
  expect_error(estimate_time(fit, level = 95), "level")
  expect_error(estimate_time(fit, sync_data(cbind(other = 1:2), 1:2, 1:2)), "none of the fitted")
  expect_error(estimate_time(robust_fit(known[known$subject <= 3, ], Q = 1)), "at least 4 subjects")
})
