test_that("two samples at one time are replicates in every form", {
  twice <- transform(small_table[c(1, 1:20), ], variable_1 = variable_1 + 1:21)
  expect_equal(sum(sync_data(twice, "id", "day")$used), 21)
  again <- transform(long_table[long_table$day == small_time[1], ], level = level + 1)
  data <- read_long_table(rbind(long_table, again))
  expect_equal(data$values, rbind(small_values, small_values[1, ] + 1))
})

test_that("infinite values and text are errors that show the cause", {
  expect_error(small_data(replace(small_values, cbind(2, 5), log(0))), "variable_5")
  for (text in c("1,5", "<LOD")) {
    table <- small_table
    table$variable_4[7] <- text
    expect_error(sync_data(table, "id", "day"), paste0("variable_4.*", text))
    expect_error(small_data(as.matrix(table[-(1:2)])), paste0("variable_4.*", text))
    expect_error(
      read_long_table(transform(long_table, level = replace(level, 9, text))),
      paste0("level.*", text)
    )
  }
  expect_error(
    sync_data(transform(small_table, variable_2 = factor(variable_2)), "id", "day"), "variable_2"
  )
})

test_that("row numbers saved by write.csv() are not a variable", {
  text <- capture.output(write.csv(small_table))
  expect_message(data <- sync_data(read.csv(text = text), "id", "day"), "not modelled: \"X\"")
  expect_equal(data$values, small_values)
  expect_error(sync_data(small_table[1:2], "id", "day"), "no variables")
})

test_that("a matrix the wrong way round suggests transposing", {
  expect_error(small_data(t(small_values)), "transpose")
  expect_error(sync_data(small_table, "id", "week"), "week")
  expect_error(sync_data(small_table, "id", "day", varaibles = 1), "varaibles")
})

test_that("tibbles, data tables, integers and SummarizedExperiments are read alike", {
  expected <- sync_data(small_table, "id", "day")
  counts <- round(small_values)
  expect_identical(small_data(`mode<-`(counts, "integer")), small_data(counts))
  skip_if_not_installed("tibble")
  expect_identical(sync_data(tibble::as_tibble(small_table), "id", "day"), expected)
  skip_if_not_installed("data.table")
  expect_identical(sync_data(data.table::as.data.table(small_table), "id", "day"), expected)
  expect_identical(read_long_table(data.table::as.data.table(long_table)), expected)
  skip_if_not_installed("SummarizedExperiment")
  experiment <- SummarizedExperiment::SummarizedExperiment(
    list(counts = t(counts), log = t(small_values)),
    colData = cbind(small_table[1:2], age = small$data$subject)
  )
  data <- sync_data(experiment, "id", "day", assay = "log", annotations = "age")
  expect_equal(data$values, expected$values, ignore_attr = TRUE)
  expect_named(data$annotations, "age")
})
