test_that("time in any unit gives the same fit, in that unit", {
  units <- list(
    function(t) 365 * t - 400, function(t) 1e-6 * t, function(t) as.Date("2020-03-01") + 50 * t,
    function(t) as.POSIXct("2020-03-01", tz = "UTC") + 1e7 * t,
    function(t) as.difftime(9 * t, units = "weeks")
  )
  for (unit in units) {
    fit <- quick_fit(small_data(time = unit(small_time)))
    expect_same_fit(fit, base_fit)
    expect_equal(fit$time_g, unit(base_fit$time_g))
    expect_equal(eigenfunctions(fit)$time[1:21], unit(base_fit$time_g))
    expect_equal(
      predict(fit, "subject_1", unit(0.5)), predict(base_fit, "subject_1", 0.5), tolerance = 1e-6
    )
    expect_s3_class(ggplot2::ggplot_build(plot(fit, "trajectories"))$plot, "ggplot")
  }
  expect_equal(
    predict(fit, "subject_1", as.difftime(31.5, units = "days")),
    predict(fit, "subject_1", unit(0.5))
  )
  expect_error(predict(base_fit, "subject_1", Sys.Date()), "Date")
})

test_that("times as labels are refused by name", {
  mixed <- paste(small_time, ifelse(small_time < 0.5, "h", "d"))
  for (day in list(mixed, replace(paste0("D", small_time), 1, "baseline"))) {
    expect_error(sync_data(replace(small_table, "day", list(day)), "id", "day"), "`day`")
  }
  expect_error(small_data(time = replace(small_time, 1, Inf)), "infinite")
})

test_that("time_range sets the domain", {
  expect_equal(range(quick_fit(small_data(time_range = c(-1, 2)))$time_g), c(-1, 2))
  expect_error(small_data(time_range = c(0.5, 1)), "must cover")
  expect_error(small_data(time_range = 1), "two increasing")
})

test_that("ISO dates are dates, and an error quotes the time at fault", {
  dates <- as.Date("2021-01-04") + round(100 * small_time)
  expect_identical(small_data(time = format(dates)), small_data(time = dates))
  expect_identical(small_data(time = factor(paste0(dates, " "))), small_data(time = dates))
  expect_message(small_data(time = replace(format(dates), 1, "")), "1 with no time")
  fit <- quick_fit(small_data(time = dates))
  expect_equal(
    predict(fit, "subject_1", "2021-02-01"), predict(fit, "subject_1", as.Date("2021-02-01"))
  )
  expect_equal(
    read_times(
      c("2021-01-04T10:30:00Z", "2021-01-04 10:30", "2021-01-04T12:30:00+02:00", "2021-01-05"), "t"
    ),
    as.POSIXct("2021-01-04 10:30", "UTC") + c(0, 0, 0, 13.5 * 3600)
  )
  expect_error(small_data(time = replace(small_time, 9, "unscheduled")), "\"unscheduled\"")
  expect_error(small_data(time = replace(format(dates), 9, "2021-02-30")), "\"2021-02-30\"")
  expect_error(small_data(time = format(dates, "%d/%m/%Y")), "as.Date")
})

test_that("time can count from each subject's first visit", {
  day <- round(100 * small_time)
  elapsed <- day - ave(day, small_subject, FUN = min)
  given <- day + per_row(50 * 1:24)
  starts <- list(
    given, as.Date("2019-01-01") + given, as.POSIXct("2019-01-01", "UTC") + 86400 * given
  )
  for (time in starts) {
    data <- small_data(time = time, time_zero = "first_visit")
    expect_equal(data$time, elapsed)
    expect_equal(data$time_origin[data$subject], time[match(small_subject, small_subject)])
    visits <- data.frame(subject = small_subject, time, day)
    expect_identical(add_annotations(data[-1, ], visits)$visit_annotations$day, day[-1])
  }
  expect_output(print(data), "since first visit.*0 days")
  fit <- quick_fit(small_data(time = given, time_zero = "first_visit"))
  expect_warning(predict(fit, newdata = small_data(time = elapsed)), "time_zero")
})
