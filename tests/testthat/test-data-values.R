test_that("copied rows count once, in every layout", {
  fragments <- long_table[rep(seq_len(nrow(long_table)), rep_len(1:4, nrow(long_table))), ]
  expect_message(data <- read_long_table(fragments), "copies")
  expect_equal(data$values, small_values)
  expect_message(data <- read_small(small_table[c(1:20, 3), ]), "copies")
  expect_identical(data$used, 1:21 <= 20)
  expect_message(data <- small_data(small_values[, c(1:14, 2, 2)]), "Copies of \"variable_2\"")
  expect_equal(data$values, small_values)
  scores <- transform(long_table, level = round(level))
  both <- rbind(scores, transform(scores, level = level + (level > 0)))
  expect_equal(nrow(quietly(read_long_table(both))), 2 * nrow(small_values))
})

test_that("codes are missing, in times, values and labels", {
  days <- rep_len(c(0, 4, 8, 12, 9997:9999), length(small_time))
  expect_warning(
    data <- quietly(small_data(time = days)), "9997, 9998, 9999", class = "bayesSYNC_warning_codes"
  )
  expect_identical(data$time_range, c(0, 12))
  expect_identical(small_data(time = days, time_range = c(0, 1e4))$time, days)
  expect_silent(small_data(time = rep_len(c(0, 7, 28, 99), length(small_time))))
  expect_warning(data <- small_data(replace(small_values, 5, -999)), "-999 in \"variable_1\"")
  expect_identical(data$values, replace(small_values, 5, NA))
  table <- cbind(small_table, age = per_row(c(999, 41:63)))
  expect_warning(data <- read_small(table, annotations = "age"), "\"age\"")
  expect_equal(sort(data$annotations$age, na.last = TRUE), c(41:63, NA))
})

test_that("times are read from factors, words and eight digits", {
  days <- rep_len(c(-1, 0, 6, 14), length(small_time))
  for (time in list(factor(days), paste("day", days), paste0("D", days), paste(days, "h"))) {
    expect_identical(quietly(small_data(time = time))$time, days)
  }
  expect_identical(quietly(small_data(time = paste0("week-", days + 1)))$time, days + 1)
  dates <- as.Date("2020-12-25") + days
  for (time in list(format(dates, "%Y%m%d"), as.integer(format(dates, "%Y%m%d")))) {
    expect_identical(quietly(small_data(time = time)), small_data(time = dates))
  }
})

test_that("a slip in one cell of a subject's label is put right, and a true change is not", {
  arms <- per_row(rep(c("placebo", "dose 1"), 12))
  arm_of <- function(typed, row = 2) {
    read_small(
      cbind(small_table, arm = replace(arms, row, typed)), annotations = "arm"
    )$annotations$arm
  }
  expect_warning(expect_identical(arm_of("placebo."), arm_of("placebo")), "\"placebo.\"")
  expect_null(arm_of("dose 1"))
  expect_null(arm_of("dose 2", match("dose 1", arms)))
  expect_identical(quietly(label_or_numbers(as.character(c(2:8 * 7, 31)), "age")), c(2:8 * 7, 31))
})

test_that("a sheet's ids may be named, and its samples may be rows or carry limits", {
  study <- arm_study(1, p = 30)
  sheet <- cbind(study$sheet, other = rev(study$sheet$sample))
  read <- function(x, ...) quietly(sync_data(x, "id", "day", samples = sheet, ...))
  plain <- read(t(study$counts))
  expect_identical(read(t(study$counts), sample_id = "other")$time, rev(plain$time))
  mothur <- data.frame(
    label = 0.03, Group = sheet$sample, numOtus = 30, study$counts, row.names = NULL
  )
  for (x in list(study$counts, mothur)) {
    expect_equal(read(x)[c("values", "depth")], plain[c("values", "depth")])
  }
  long <- data.frame(
    sample = sheet$sample, gene = rep(colnames(study$Y), each = 200), y = c(study$Y), lod = -1
  )
  limited <- read(long[6000:1, ], "gene", "y", lower_limit = "lod")
  expect_equal(limited$values[sheet$sample, colnames(study$Y)], pmax(study$Y, -1))
})

test_that("lengths that containers store become offsets", {
  for (package in c("SummarizedExperiment", "edgeR")) skip_if_not_installed(package)
  study <- arm_study(1, p = 30)
  counts <- t(study$counts)
  lengths <- 1000 + 1000 * outer(1:30 <= 5, study$sheet$day > 50)
  dimnames(lengths) <- dimnames(counts)
  assays <- list(counts = counts, abundance = counts, length = lengths)
  read <- function(x, ...) quietly(sync_data(x, "id", "day", ...))$offsets
  expected <- read(assays, samples = study$sheet)
  expect_gt(sd(expected), 0.1)
  experiment <- SummarizedExperiment::SummarizedExperiment(assays, colData = study$sheet)
  expect_equal(read(experiment), expected)
  S4Vectors::metadata(experiment)$countsFromAbundance <- "lengthScaledTPM"
  expect_null(read(experiment))
  genes <- edgeR::DGEList(counts, samples = study$sheet)
  genes$offset.prior <- log(lengths) - rowMeans(log(lengths))
  expect_equal(read(genes), expected)
})
