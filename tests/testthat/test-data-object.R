test_that("rows and variables in any order give the same fit", {
  rows <- withr::with_seed(1, sample(nrow(small_table)))
  fit <- quick_fit(sync_data(small_table[rows, c(1:2, 16:3)], "id", "day"))
  expect_same_fit(fit, base_fit)
  expect_equal(unname(fitted(fit)[, 14:1]), unname(fitted(base_fit)[rows, ]), tolerance = 1e-6)
  expect_same_fit(
    quick_fit(read_long_table(long_table[withr::with_seed(1, sample(nrow(long_table))), ])),
    base_fit
  )
})

test_that("unusable visits are left out with one message, and keep their rows", {
  table <- small_table
  table$day[1:2] <- NA
  table$id[3] <- ""
  table[4, -(1:2)] <- NA
  messages <- capture_messages(data <- sync_data(table, "id", "day"))
  expect_length(messages, 1)
  expect_match(messages, "4 visits: 1 with no subject, 2 with no time, 1 with no value")
  fit <- quick_fit(data)
  expect_same_fit(fit, quick_fit(sync_data(table[-(1:4), ], "id", "day")))
  expect_equal(impute(fit)[-4, ], small_values[-4, ])
  expect_equal(impute(fit)[4, ], predict(fit, table$id[4], table$day[4])[1, ])
})

test_that("variable names are kept, and duplicates named", {
  names <- c("IL-6 (pg/mL)", "\u03b2-actin", "1a", "CRP", "CRP", letters[1:9])
  table <- setNames(small_table, c("id", "day", names))
  expect_message(data <- sync_data(table, "id", "day"), "\"CRP\"")
  fit <- quick_fit(data)
  expect_identical(rownames(fit$B_hat), make.unique(names))
  expect_identical(colnames(predict(fit, variables = names[1:2])), names[1:2])
})
