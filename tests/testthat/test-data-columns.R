with_column <- function(name, column, table = small_table) {
  table[[name]] <- column
  table
}

test_that("what base R's transformations leave is read as plain values", {
  expected <- read_small(small_table)
  x <- small_table$variable_1
  for (column in list(scale(x, FALSE, FALSE), I(x), array(x), ts(x), I(as.list(x)))) {
    expect_silent(expect_identical(read_small(with_column("variable_1", column)), expected))
    expect_identical(
      read_small(with_column("variable_1", column), variables = colnames(small_values)), expected
    )
  }
  expect_identical(read_small(with_column("day", scale(small_time, FALSE, FALSE))), expected)
  expect_identical(read_small(with_column("id", I(small_subject))), expected)
  level <- scale(long_table$level, FALSE, FALSE)
  expect_identical(read_long_table(with_column("level", level, long_table)), expected)
  table <- with_column("lab", I(small_values[, 1:2]), small_table[1:2])
  expect_identical(colnames(read_small(table)), c("lab.variable_1", "lab.variable_2"))
  expect_identical(read_small(table, variables = "lab"), read_small(table))
  data <- read_small(with_column("age", scale(per_row(1:24))), annotations = "age")
  expect_named(data$annotations, "age")
})

test_that("integer64 ids, times and values are decoded where bit64 is not loaded", {
  skip_if_not_installed("bit64")
  table <- data.frame(
    id = bit64::as.integer64("9007199254740992") + c(1L, 1L, 2L, 2L),
    day = bit64::as.integer64(c(0, 7, 0, 7)), reads = bit64::as.integer64(c(5, NA, 3e9, 1)), b = 1:4
  )
  data <- in_new_process(function(table) sync_data(table, "id", "day"), table)
  expect_identical(data$subjects, c("9007199254740993", "9007199254740994"))
  expect_identical(data$time, c(0, 7, 0, 7))
  expect_identical(data$values[, "reads"], c(5, NA, 3e9, 1))
  expect_identical(subject_positions(data, table$id[3]), 2L)
  lists <- as_sync_data(list(0:1, 0:1), list(list(table$day[1:2]), list(table$day[3:4])))
  expect_identical(c(lists$values), c(0, 7, 0, 7))
  expect_error(small_data(subject = per_row(2^60 + 1:24)), "too long.*as text")
})

test_that("labelled columns are groups, and their declared missing codes are missing", {
  skip_if_not_installed("haven")
  sites <- c(North = 1, East = 2, West = 3)
  data <- suppressMessages(
    read_small(with_column("site", haven::labelled(per_row(rep(1:3, 8)), sites)))
  )
  expect_identical(data$values, small_values)
  expect_identical(data$annotations$site[1], factor("North", names(sites)))
  table <- data.frame(subject = small$data$subjects, site = haven::labelled(rep(1:3, 8), sites))
  expect_identical(test_association(base_fit, table)$test[1], "Welch")
  coded <- replace(small_table$variable_1, 2, -99)
  spss <- haven::labelled_spss(coded, c(failed = -99), na_values = -99)
  expect_identical(read_small(with_column("variable_1", spss))$values, replace(small_values, 2, NA))
  expect_warning(
    read_small(with_column("variable_1", haven::labelled(coded / 20, c(failed = -4.95)))), "failed"
  )
})

test_that("times of other packages' classes keep their meaning", {
  withr::local_envvar(TZ = "UTC")
  skip_if_not_installed("lubridate")
  skip_if_not_installed("data.table")
  day <- round(100 * small_time)
  expected <- quick_fit(small_data(time = day))
  for (unit in list(
    lubridate::days, lubridate::ddays, function(x) data.table::as.IDate("2020-01-01") + x
  )) {
    fit <- quick_fit(read_small(with_column("day", unit(day))))
    expect_equal(
      predict(fit, "subject_1", unit(50)), predict(expected, "subject_1", 50), tolerance = 1e-6
    )
  }
  expect_identical(class(fit$time_g), "Date")
})

test_that("Bioconductor's run-length columns and tables are decoded", {
  skip_if_not_installed("SummarizedExperiment")
  samples <- S4Vectors::DataFrame(
    id = S4Vectors::Rle(small_subject), day = S4Vectors::Rle(small_time),
    age = S4Vectors::Rle(per_row(1:24))
  )
  experiment <- SummarizedExperiment::SummarizedExperiment(
    list(log = t(small_values), raw = t(exp(small_values))), colData = samples
  )
  expect_message(
    data <- read_small(experiment, annotations = "age"), "\"log\".*\"raw\"",
    class = "bayesSYNC_message_assay"
  )
  expect_identical(data, read_small(cbind(small_table, age = per_row(1:24)), annotations = "age"))
  expect_silent(read_small(experiment, annotations = "age", assay = 1))
  labels <- S4Vectors::DataFrame(bmi = 24:1, row.names = paste0("subject_", 24:1))
  expect_identical(add_annotations(small$data, labels)$annotations$bmi, 1:24)
})
