study <- arm_study(1, p = 4)
view <- function(subject = study$sheet$id, time = study$sheet$day, rows = 1:200) {
  sync_data(study$Y[rows, ], subject[rows], time[rows])
}

test_that("views that spell their ids differently share their subjects, with a warning", {
  number <- rep(1:40, each = 5)
  spellings <- list(
    padding = list(sprintf("%02d", number), number),
    make.names = list(paste0("P-", number), paste0("P.", number))
  )
  for (cause in names(spellings)) {
    expect_warning(data <- sync_views(setNames(lapply(spellings[[cause]], view), 1:2)), cause)
    expect_equal(c(length(data$subjects), nrow(data)), c(40, 200))
  }
})

test_that("views in different units of time get a warning, and short schedules do not", {
  expect_warning(sync_views(a = view(), b = view(time = study$sheet$day / 7)), "different units")
  days <- c(0, 1, 3, 28, 180)[study$sheet$day / 25 + 1]
  expect_silent(sync_views(a = view(time = days), b = view(time = days, rows = which(days < 7))))
})

test_that("replicates are joined by their samples' names", {
  paired <- study$sheet$day %/% 50
  data <- sync_views(a = view(time = paired), b = view(time = paired, rows = 200:2))
  expect_equal(data$values[-1, 1:4], data$values[-1, 5:8], ignore_attr = TRUE)
  expect_true(all(is.na(data$values[1, 5:8])))
})
