second_table <- transform(small_table, variable_1 = variable_1 + 1)

test_that("clean tables are read in silence", {
  expect_silent(read_small(small_table))
  expect_silent(read_long_table(long_table))
  expect_silent(read_small(transform(small_table, day = as.Date("2021-01-01") + 100 * day)))
  expect_silent(small_data(time = rep_len(c(0, 1, 3, 7, 14, 365), length(small_time))))
  expect_silent(read_long_table(rbind(long_table, transform(long_table, level = level + 1))))
  twice <- rbind(cbind(small_table, replicate = "a"), cbind(second_table, replicate = "b"))
  expect_silent(read_small(twice, annotations = "replicate"))
  genes <- c("ID1", "AGER", "BID", "platelet", "SEXY", "RUNX1", "LANE3", "MID2", letters[1:6])
  expect_silent(read_small(setNames(small_table, c("id", "day", genes))))
  rare <- withr::with_seed(1, matrix(rbinom(length(small_time) * 300, 1, 0.01), ncol = 300))
  expect_silent(small_data(rare, family = "binary"))
  skip_if_not_installed("survival")
  expect_silent(read_small(survival::pbcseq[c("id", "day", "bili", "chol", "platelet", "ast")]))
})

test_that("numeric facts about subjects and samples are named", {
  table <- cbind(
    small_table, weight = per_row(60 + sin(1:24)), SlideId = 2.6e11 + seq_along(small_time)
  )
  expect_warning(read_small(table), "\"weight\" never change.*\"SlideId\".*annotations")
  expect_silent(read_small(table, annotations = c("weight", "SlideId")))
  expect_silent(read_small(table, variables = names(table)[-(1:2)]))
  expect_warning(small_data(as.matrix(table[3:17])), "weight", class = "bayesSYNC_warning_metadata")
  expect_warning(read_small(cbind(small_table, HybControlNormScale = 1 + small_time)), "HybControl")
  expect_warning(read_small(cbind(small_table, tray = seq_along(small_time) %% 3)), "tray")
})

test_that("rows that may not be replicates are named, with the column that tells them apart", {
  again <- cbind(subset(long_table, name == "variable_3"), panel = "B")
  again$level <- again$level + 1
  messages <- capture_warnings(
    suppressMessages(read_long_table(rbind(cbind(long_table, panel = "A"), again)))
  )
  expect_match(messages[1], "\"variable_3\" is repeated.*\"panel\" tells")
  expect_warning(read_long_table(rbind(long_table, again[1:4])), "variable_3.*its own name")
  expect_silent(
    read_long_table(rbind(long_table, again[1:4]), variables = 1:2) |> suppressMessages()
  )
  tissues <- rbind(cbind(small_table, tissue = "blood"), cbind(second_table, tissue = "swab"))
  expect_warning(read_small(tissues, annotations = "tissue"), "\"tissue\" tells")
})

test_that("implausible times and summary rows are named", {
  expect_warning(small_data(time = replace(small_time, 1:2, 500)), "500.*subject_1")
  dates <- as.Date("2021-01-01") + round(300 * small_time)
  expect_warning(small_data(time = replace(dates, 9, as.Date("1970-01-01"))), "1970-01-01")
  expect_match(
    capture_warnings(small_data(time = as.Date(format(dates, "%d/%m/%Y"))))[1], "%d/%m/%Y"
  )
  means <- data.frame(id = "Mean", t(colMeans(small_table[-1])))
  expect_warning(read_small(rbind(small_table, means)), "\"Mean\".*summary row")
})

test_that("staggered entry is pointed out, unless time_zero is given", {
  dates <- as.Date("2019-01-01") + per_row(60 * 1:24) + round(100 * small_time)
  expect_warning(small_data(time = dates), "first_visit", class = "bayesSYNC_warning_time")
  expect_warning(small_data(time = as.double(dates)), "first_visit")
  expect_silent(small_data(time = dates, time_zero = "given"))
  expect_silent(small_data(time = dates, time_zero = "first_visit"))
})

test_that("changes from a baseline and sample ids as subjects are pointed out", {
  first <- match(small_subject, small_subject)
  expect_warning(small_data(small_values - small_values[first, ]), "first visit.*\\(0\\)")
  time <- rep(c(-7, 0, 7, 14), 20)
  values <- withr::with_seed(1, matrix(rexp(80 * 5), 80))
  ratios <- values / values[rep(which(time == 0), each = 4), ]
  expect_warning(sync_data(ratios, rep(1:20, each = 4), time), "time 0.*\\(1\\) in 5 variables")
  expect_message(small_data(subject = seq_along(small_time)), "sample ids")
  table <- cbind(small_table, sample = paste0("S", seq_along(small_time)))
  expect_warning(quietly(sync_data(table, "sample", "day")), "sample ids")
})
