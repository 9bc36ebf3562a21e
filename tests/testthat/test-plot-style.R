test_that("shortened labels stay distinct, and equal ones stay equal", {
  names <- paste0(
    "cytof:", c("CD8Tcells", "CD8Tcm", "CD62LposCD4Tnaive", "CD62LposCD8Tnaive"), "_STAT1_unstim"
  )
  short <- shorten(c(names, names[1], "IL6"), 21)
  expect_identical(match(short, short), c(1:4, 1L, 6L))
  expect_true(all(nchar(short[1:4]) < nchar(names)))
})
