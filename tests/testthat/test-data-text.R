ids_with <- function(first) replace(small_subject, small$data$subject == 1, first)

test_that("ids are found in any known encoding, and other bytes are refused", {
  utf8 <- "Z\u00fcrich-1"
  latin1 <- iconv(utf8, "UTF-8", "latin1")
  unmarked <- function(x) `Encoding<-`(x, "unknown")
  for (id in list(utf8, unmarked(utf8), latin1, `Encoding<-`(utf8, "bytes"))) {
    data <- suppressMessages(small_data(subject = ids_with(id)))
    expect_identical(subject_names(data)[data$subject[1]], utf8)
    expect_identical(subject_positions(data, latin1), data$subject[1])
  }
  expect_identical(match_ids("Zu\u0308rich-1", utf8), 1L)
  expect_error(small_data(subject = ids_with(unmarked(latin1))), "not UTF-8.*fileEncoding")
  table <- setNames(small_table, replace(names(small_table), 3, latin1))
  expect_identical(colnames(read_small(table))[1], utf8)
})

test_that("labels that differ by spaces are one, with a message", {
  for (typed in c("subject_1 ", " subject_1", "subject_1\u00a0", "subject_ 1", "\tsubject_1")) {
    expect_message(
      data <- small_data(subject = replace(small_subject, 1, typed)),
      "subject_", class = "bayesSYNC_message_labels"
    )
    expect_identical(data, small_data())
  }
  table <- transform(
    long_table, name = factor(replace(name, 5, "variable_1 "), unique(c(name, "variable_1 ")))
  )
  expect_message(expect_equal(read_long_table(table)$values, small_values), "variable_1")
  table <- cbind(small_table, arm = replace(per_row(rep(c("a", "b"), 12)), 1, "a "))
  expect_message(data <- read_small(table, annotations = "arm"), "arm")
  expect_setequal(data$annotations$arm, c("a", "b"))
  expect_identical(clean_labels(c("1 11", "11 1"), "ids"), c("1 11", "11 1"))
  expect_equal(
    predict(base_fit, "subject_2 ", 0.5, " variable_1"), predict(base_fit, "subject_2", 0.5, 1)
  )
})

test_that("labels that differ by case stay apart, with a warning", {
  expect_warning(
    data <- small_data(subject = replace(small_subject, 1, "Subject_1")),
    "\"Subject_1\", \"subject_1\"", class = "bayesSYNC_warning_labels"
  )
  expect_length(data$subjects, 25)
  expect_warning(
    read_long_table(transform(long_table, name = replace(name, 1, "VARIABLE_1"))), "case"
  )
  labels <- data.frame(subject = c("SUBJECT_1", paste0("subject_", 2:24)), age = 1:24)
  expect_warning(add_annotations(small$data, labels), "subject_1.*case")
})

test_that("blank text is missing", {
  arms <- per_row(rep(c("a", "b"), 12))
  expected <- read_small(cbind(small_table, arm = arms), annotations = "arm")
  for (blank in c("", " ")) {
    typed_once <- replace(arms, duplicated(small_subject), blank)
    expect_silent(data <- read_small(cbind(small_table, arm = typed_once), annotations = "arm"))
    expect_identical(data, expected)
    data <- read_small(cbind(small_table, arm = factor(typed_once)), annotations = "arm")
    expect_identical(data$annotations$arm, factor(expected$annotations$arm))
    expect_message(small_data(subject = replace(small_subject, 1, blank)), "1 with no subject")
    empty_row <- data.frame(id = blank, day = NA, name = blank, level = NA)
    expect_message(data <- read_long_table(rbind(empty_row, long_table)), "1 row")
    expect_identical(data, read_long_table(long_table))
  }
  expect_error(read_long_table(transform(long_table, name = replace(name, 7, ""))), "row 7")
})
