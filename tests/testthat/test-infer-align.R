size_of <- function(x) sqrt(mean(x^2))
study <- shifted_study(1)
fit <- robust_fit(study$data, "auto")
shifts <- align_subjects(fit)

test_that("errors in the subjects' origins are found, with intervals that cover", {
  expect_named(shifts, c("subject", "shift", "lwr", "upr"))
  expect_equal(mean(shifts$shift), 0)
  expect_lt(size_of(shifts$shift - study$ahead), 0.35 * size_of(study$ahead))
  expect_gte(mean(shifts$lwr <= study$ahead & study$ahead <= shifts$upr), 0.9)
  narrow <- align_subjects(fit, level = 0.5)
  expect_lt(mean(narrow$upr - narrow$lwr), 0.5 * mean(shifts$upr - shifts$lwr))
  draw(plot(shifts))
  expect_equal(nrow(plot(shifts[1:2, ])$data), 2 * 2 * 6)
})

test_that("nobody is moved where times are right, however high they lie, or nothing changes", {
  for (shape in c("waves", "rise", "flat")) {
    data <- shifted_study(2, error = 0, shape = shape, height = 0.5)$data
    expect_lt(size_of(align_subjects(robust_fit(data, "auto"))$shift), 0.1 * sd(data$time))
  }
})

test_that("one rise shows the shifts, and lying high on a line is not being ahead", {
  found <- function(study) align_subjects(robust_fit(study$data, "auto"))$shift
  rise <- shifted_study(1, shape = "rise")
  expect_lt(sd(found(rise) - rise$ahead), 0.5 * sd(rise$ahead))
  line <- shifted_study(1, N = 80, shape = "line")
  expect_lt(abs(cor(found(line), line$height)), 0.3)
})

test_that("a subject who responds more strongly is not ahead for it", {
  subject <- rep(1:40, each = 6)
  day <- rep(seq(0, 15, 3), 40)
  strong <- 1:40 %% 2 == 0
  values <- withr::with_seed(1, {
    outer(plogis(day, 9, 2) * (0.5 + strong[subject]), rnorm(100, sd = 2)) + rnorm(24000)
  })
  found <- align_subjects(robust_fit(sync_data(values, subject, day), Q = 1))$shift
  expect_lt(abs(diff(tapply(found, strong, mean))), 0.5)
})

test_that("the chances of the shifts are those of the whole covariance", {
  visits <- data.frame(subject = 1, time = c(1, 2, 4), fold = 1)
  visits$readings <- cbind(c(0.5, 2, 1))
  course <- list(
    nodes = c(0, 3, 6), values = list(cbind(c(0.2, 2, 1))), axes = cbind(1 / 0.7),
    carried = 0.4, gain_variance = 0.3
  )
  density <- vapply(-1:1, FUN.VALUE = 1, function(shift) {
    mean <- approx(course$nodes, course$values[[1]], visits$time + shift)$y
    covariance <- 0.7^2 * (0.4^abs(outer(1:3, 1:3, `-`)) + 1e4) + 0.3 * tcrossprod(mean - 0.2)
    (1 + mahalanobis(c(visits$readings), mean, covariance) / 5)^-4 / sqrt(det(covariance))
  })
  found <- weigh_shifts(course, visits, -1:1, rep(1 / 3, 3))
  expect_equal(c(found$chances), density / sum(density))
  expect_equal(found$evidence, log(mean(density)) + log(1e4) / 2)
})

test_that("rows in any order, dates and subjects seen once are borne", {
  rows <- withr::with_seed(1, sample(which(study$data$subject > 3 | study$data$time == 6)))
  data <- study$data[rows, ]
  ids <- data$subjects[data$subject]
  dated <- quietly(
    sync_data(data$values, ids, as.Date("2020-01-01") + data$time, time_zero = "given")
  )
  found <- align_subjects(robust_fit(dated, "auto"))
  expect_gt(cor(found$shift, study$ahead[as.integer(found$subject)]), 0.85)
  draw(plot(found))
  expect_error(align_subjects(robust_fit(data[ids %in% 4:6, ], Q = 1)), "at least 4 subjects")
})
