test_that("only uneven schedules get a time of their own, which can be undone", {
  expect_null(new_pace(0:10 / 10))
  expect_null(new_pace(withr::with_seed(1, runif(300))))
  visits <- c(0, 1, 3, 7, 28, 180) / 180
  pace <- new_pace(rep(visits, 5))
  gaps <- diff(paced(visits, pace))
  expect_equal(gaps, diff(visits)^0.25 / sum(diff(visits)^0.25))
  expect_equal(unpaced(paced(0:50 / 50, pace), pace), 0:50 / 50)
})
