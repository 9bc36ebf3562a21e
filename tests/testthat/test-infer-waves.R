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
