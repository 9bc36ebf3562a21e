study <- trial_study(3, N = 24, p = 400)

test_that("swapped samples and a stranger are named, and clean ones are not", {
  expect_equal(nrow(find_mixups(robust_fit(study$data, Q = 2))), 0)
  data <- study$data
  rows <- match(c(2, 9, 15), data$subject) + 1
  data$values[rows[1:2], ] <- data$values[rows[2:1], ]
  data <- data[data$subject != 20, ]
  data$values[rows[3], ] <- study$data$values[match(20, study$data$subject) + 1, ]
  for (model in models) {
    fit <- quick_fit(data, model = model)
    found <- find_mixups(fit)
    expect_identical(names(found)[1:4], c("subject", "time", "resembles", "evidence"))
    expect_false(is.unsorted(-found$evidence))
    found <- found[order(found$subject), ]
    expect_equal(c(found$subject, found$resembles, found$row), c(2, 9, 15, 9, 2, NA, rows))
  }
})

test_that("too little fingerprint is said, and accuses nobody", {
  fit <- robust_fit(noise_data(20, 30, 1), Q = 1)
  expect_warning(found <- find_mixups(fit), "too little fingerprint")
  expect_equal(nrow(found), 0)
})

test_that("one clear swap is named, with its samples", {
  for (seed in 1:3) {
    found <- suspects_of(exchanged(marked_study(seed), 2, 6))
    found <- found[order(found$row), ]
    expect_equal(found$sample, c("tube2", "tube6"))
    expect_equal(found$resembles, 2:1)
  }
})

test_that("ids exchanged at several visits, or at one of two, give suspects that agree", {
  found <- suspects_of(exchanged(marked_study(1, days = 0:5), 5:6, 11:12))
  expect_setequal(found$row, c(5:6, 11:12))
  for (seed in c(3, 8, 10)) {
    found <- suspects_of(exchanged(marked_study(seed, days = 0:1), 2, 4))
    expect_equal(found$resembles[order(found$subject)], 2:1)
    expect_equal(found$time[1], found$time[2])
  }
})

test_that("a swap in one assay is named with that assay's name for the sample", {
  small <- marked_study(2, p = 100)
  rownames(small$values) <- paste0("vial", seq_len(nrow(small)))
  found <- suspects_of(sync_views(genes = marked_study(1), proteins = exchanged(small, 2, 6)))
  expect_setequal(found$sample, c("vial2", "vial6"))
  expect_equal(found$view, rep("proteins", 2))
  expect_equal(attr(found, "view_power"), c(genes = 1, proteins = 1), tolerance = 0.02)
})

test_that("variables that fit the labels by chance give no power", {
  fit <- robust_fit(marked_study(1, p = 5000, level = 0.3), Q = 1)
  expect_warning(found <- find_mixups(fit), "too little fingerprint")
  expect_lt(attr(found, "power"), 0.2)
})

test_that("a spoilt sample casts no doubt on its subject's others", {
  data <- marked_study(1, days = 0:2)
  data$values[3, ] <- data$values[3, ] + withr::with_seed(1, rnorm(300, sd = 15))
  expect_equal(suspects_of(data)$row, 3)
})

test_that("relatives are not taken for each other", {
  data <- marked_study(1, days = 0:7)
  # Subjects 1 and 21 are twins. The first has levels of their own too, except in one sample.
  subject <- replace(data$subject, 5:8, 21)
  data$values[1:3, ] <- data$values[1:3, ] + rep(withr::with_seed(1, rnorm(300, sd = 3)), each = 3)
  families <- data.frame(subject = 1:21, family = c(1:20, 1))
  resembled <- function(...) {
    suspects_of(sync_data(data$values, subject, data$time, annotations = families, ...))$resembles
  }
  expect_true(21 %in% resembled())
  expect_false(21 %in% resembled(cluster = "family"))
})

test_that("two visits of one subject are named where a clock can tell them apart", {
  data <- marked_study(1, N = 30, change = 3)
  expect_equal(nrow(suspects_of(data)), 0)
  found <- suspects_of(exchanged(data, 5, 8))
  found <- found[order(found$row), ]
  expect_equal(c(found$row, found$resembles, found$resembles_time), c(5, 8, 2, 2, 3, 0))
})

test_that("no visits are accused without a clock, or where subjects respond unequally", {
  for (seed in 101:104) expect_equal(nrow(suspects_of(marked_study(seed))), 0)
  data <- marked_study(1, N = 40, days = 0:1)
  response <- withr::with_seed(1, rnorm(40, 1))[data$subject] * (data$time - 0.5)
  data$values[, 1:100] <- data$values[, 1:100] + 4 * response
  expect_equal(nrow(suspects_of(data, Q = 1)), 0)
})
