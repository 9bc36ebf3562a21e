changes_in <- function(study) test_variables(robust_fit(study$data, Q = 1), ~time)

test_that("waves are as many as were planted, and hold the right variables", {
  for (k in 1:6) {
    study <- wave_study(k, k)
    members <- find_waves(changes_in(study))$members
    counts <- table(members$wave, study$truth[members$variable])
    expect_equal(nrow(counts), k)
    expect_gt(sum(apply(counts, 1, max)) / (40 * k), 0.8)
  }
})

test_that("noise gives no wave, and every output says so", {
  study <- wave_study(0, 1)
  tests <- changes_in(study)
  waves <- find_waves(tests)
  expect_named(tidy(waves), c("variable", "wave", "size", "similarity"))
  expect_named(tidy(waves, "courses"), c("wave", "group", "time", "estimate"))
  expect_output(print(waves), "0 waves")
  draw(plot(waves))
  expect_equal(nrow(quietly(test_enrichment(waves, list(some = paste0("G", 1:20))))), 0)
  expect_message(find_waves(tests, k = 2), "only 0 waves")
})

test_that("a wave has its members' mean course in each group, and a name", {
  data <- planted_study("trial", 1)
  tests <- test_variables(robust_fit(data, Q = 3), ~ arm * time)
  waves <- find_waves(tests)
  peak <- waves$members$wave[waves$members$variable == "G1"]
  own <- waves$members$variable[waves$members$wave == peak]
  expect_setequal(own, paste0("G", 1:10))
  means <- tapply(rowMeans(data$values[, own]), list(data$time, row_annotations(data)$arm), mean)
  course <- waves$courses[waves$courses$wave == peak, ]
  expect_equal(course$estimate, c(sweep(means, 2, means[1, ])), tolerance = 0.01)
  expect_identical(course$group, rep(c("a", "b"), each = 5))
  sets <- quietly(test_enrichment(waves, list(early = own, late = paste0("G", 11:20))))
  expect_identical(sets$set[sets$wave == peak][1], "early")
  draw(plot(sets))
  for (term in c("time", "arm", "arm:time")) draw(plot(find_waves(tests, term)))
  expect_identical(as.data.frame(waves), waves$members)
})

test_that("bad input to find_waves() names its cause", {
  tests <- changes_in(wave_study(1, 1))
  expect_error(find_waves(base_fit), "test_variables")
  expect_error(find_waves(tests, "arm"), "`term`")
  expect_error(find_waves(tests, k = 0), "`k`")
})

test_that("a small wave is kept beside large ones", {
  withr::local_seed(1)
  hour <- rep(0:5, 12)
  shapes <- cbind(hour / 5, -hour / 5, hour == 1, 0)[, rep(1:4, c(1500, 1500, 12, 500))]
  data <- sync_data(2 * shapes + rnorm(length(shapes), 0, 0.6), rep(1:12, each = 6), hour)
  waves <- find_waves(changes_in(list(data = data)))
  expect_equal(length(unique(waves$members$wave)), 3)
  expect_identical(
    unique(waves$members$wave[waves$members$variable %in% colnames(data)[3001:3012]]), "Wave_3"
  )
})

test_that("a wave's onset, peak and recovery lie in their intervals", {
  hour <- rep(0:11, 8)
  covered <- sapply(1:20, function(seed) {
    withr::local_seed(seed)
    peak <- runif(1, 4, 7)
    course <- exp(-log(2) * ((hour - peak) / 2)^2) + rnorm(96, 0, 0.25)
    data <- sync_data(outer(course, 1:40 <= 30) + rnorm(96 * 40, 0, 0.5), rep(1:8, each = 12), hour)
    timing <- tidy(find_waves(changes_in(list(data = data)), k = 1), "timing")
    expect_identical(timing$event, c("onset", "peak", "recovery"))
    true <- peak + c(-2, 0, 2)
    c(timing$lwr <= true & true <= timing$upr, width = mean(timing$upr - timing$lwr))
  })
  expect_gt(mean(covered[1:3, ], na.rm = TRUE), 0.92)
  expect_lt(median(covered["width", ], na.rm = TRUE), 4)
  expect_identical(c(event_places(rbind(c(0, 1, 4, 3)))), c(2 + 1 / 3, 3, Inf))
})
