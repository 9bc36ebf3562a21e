test_that("lists are matched by name, and may lack variables", {
  lists <- small_lists()
  lists$Y[[2]] <- rev(lists$Y[[2]])
  lists$Y[[3]]$variable_5 <- NULL
  lists$Y[[4]]["variable_6"] <- list(NULL)
  expected <- small_values
  expected[small$data$subject == 3, 5] <- NA
  expected[small$data$subject == 4, 6] <- NA
  expect_same_fit(
    quick_fit(rev(lists$time), lists$Y), quick_fit(small_data(expected, time_range = 0:1))
  )
  expect_equal(
    range(quick_fit(lapply(lists$time, `*`, 50), lists$Y)$time_g), 50 * range(small_time)
  )
})

test_that("each variable may have its own times", {
  values <- replace(small_values, withr::with_seed(1, runif(length(small_values))) < 0.3, NA)
  lists <- small_lists(values)
  times <- Map(
    function(time, series) lapply(series, function(y) rev(time[!is.na(y)])), lists$time, lists$Y
  )
  Y <- lapply(lists$Y, lapply, function(y) rev(y[!is.na(y)]))
  fit <- quick_fit(times, Y, bool_scale = FALSE)
  expect_same_fit(fit, quick_fit(lists$time, lists$Y, bool_scale = FALSE))
  expect_equal(fit$Y, Y)
})

test_that("faults in lists name the subject and variable", {
  lists <- small_lists()
  with_series <- function(series) {
    lists$Y[[3]][[2]] <- series
    quick_fit(lists$time, lists$Y)
  }
  expect_error(with_series(1), "variable_2.*subject_3.*1 value")
  expect_error(with_series(factor(lists$Y[[3]][[2]])), "variable_2.*subject_3.*factor")
  expect_error(quick_fit(lists$time[-1], lists$Y), "23 subjects")
  expect_error(
    quick_fit(lapply(lists$time, function(x) letters[seq_along(x)]), lists$Y), "time_obs"
  )
  expect_error(quick_fit(lists$time, replace(lists$Y, 2, list(list(1)))), "subject_2")
})
