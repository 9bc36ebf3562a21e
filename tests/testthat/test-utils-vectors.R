test_that("row medians are those of median(), whatever is missing", {
  x <- withr::with_seed(1, matrix(replace(rnorm(200), sample(200, 100), NA), 40))
  x[1, ] <- NA
  expect_equal(row_medians(x), apply(x, 1, median, na.rm = TRUE))
})
