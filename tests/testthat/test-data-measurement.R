counts <- simulate_cohort(N = 20, p = 30, family = "counts", seed = 1)$data
read_counts <- function(values = counts$values, ...) {
  sync_data(values, counts$subject, counts$time, family = "counts", ...)
}

test_that("faulty counts and depths are named", {
  expect_error(read_counts(replace(counts$values, 2, -1)), "variable_1.*-1.*row 2")
  expect_error(read_counts(replace(counts$values, nrow(counts) + 3, 0.5)), "variable_2.*0.5.*row 3")
  expect_error(read_counts(depth = replace(rep(9, nrow(counts)), 4, 0)), "depth.*row 4")
  expect_error(read_counts(depth = 1:2), "number for each row")
})

test_that("the depth is the row total unless given, and follows a subset", {
  values <- counts$values + 1
  expect_equal(c(read_counts(values)$depth), unname(rowSums(values)))
  expect_equal(c(read_counts(values)[3:40, 1:5]$depth), unname(rowSums(values))[3:40])
  table <- data.frame(id = counts$subject, day = counts$time, reads = seq_len(nrow(counts)), values)
  data <- suppressMessages(sync_data(table, "id", "day", family = "counts", depth = "reads"))
  expect_equal(c(data$depth), table$reads)
  expect_identical(colnames(data$values), colnames(values))
})

test_that("every form of a limit censors the same cells", {
  limit <- -0.5
  expected <- small_data(lower_limit = limit)
  expect_equal(expected$values, pmax(small_values, limit))
  expect_equal(c(is_censored(expected)), c(small_values <= limit))
  by_name <- setNames(rep(limit, 14), rev(colnames(small_values)))
  expect_identical(small_data(lower_limit = by_name), expected)
  expect_identical(small_data(lower_limit = 0 * small_values + limit), expected)
  zeros <- replace(small_values, small_values <= limit, -Inf)
  expect_identical(small_data(zeros, lower_limit = limit), expected)
  text <- small_table
  text[-(1:2)] <- lapply(text[-(1:2)], function(x) ifelse(x <= limit, "<LOD", sprintf("%.17g", x)))
  expect_equal(sync_data(text, "id", "day", lower_limit = limit)$censoring, expected$censoring)
  expect_error(sync_data(text, "id", "day"), "<LOD")
})

test_that("limits that cannot be right are refused", {
  expect_error(small_data(lower_limit = 1, upper_limit = 0), "not below its upper")
  expect_error(small_data(lower_limit = c(IL6 = 1)), "No name in `lower_limit`")
  expect_error(small_data(lower_limit = 1:3), "named by variable")
  expect_error(small_data(upper_limit = diag(2)), "14 columns")
})

test_that("raw counts and floors get a message", {
  expect_message(sync_data(counts$values, counts$subject, counts$time), "raw counts")
  expect_message(small_data(pmax(small_values, 0)), "detection limit")
  expect_silent(small_data())
})

test_that("only the robust model takes counts", {
  expect_identical(quick_fit(counts)$model, "robust")
  expect_error(quick_fit(counts, model = "extended"), "robust")
})

test_that("an upper limit mirrors a lower one", {
  lower <- quick_fit(small_data(lower_limit = -0.5))
  upper <- quick_fit(small_data(-small_values, upper_limit = 0.5))
  expect_equal(impute(upper), -impute(lower), tolerance = 0.02)
  hidden <- small_values < -0.5
  expect_true(all(impute(lower)[hidden] < -0.5))
  expect_identical(impute(lower)[!hidden], small_values[!hidden])
  error <- function(x) mean((x - small_values)[hidden]^2)
  expect_lt(error(impute(lower)), error(-0.5) / 3)
})
