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
  for (day in list(paste0("D", small_time), factor(small_time))) {
    expect_error(sync_data(replace(small_table, "day", list(day)), "id", "day"), "`day`")
  }
  expect_error(small_data(time = replace(small_time, 1, Inf)), "infinite")
})

test_that("time_range sets the domain", {
  expect_equal(range(quick_fit(small_data(time_range = c(-1, 2)))$time_g), c(-1, 2))
  expect_error(small_data(time_range = c(0.5, 1)), "must cover")
  expect_error(small_data(time_range = 1), "two increasing")
})
