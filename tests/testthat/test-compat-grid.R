test_that("get_grid_objects() gives a design per variable unless format_univ", {
  times <- list(list(c(0.1, 0.5), c(0, 0.2, 0.9)), list(c(0.3, 0.8, 1), 0.6))
  grid <- get_grid_objects(times, K = c(3, 4), n_g = 7)
  expect_named(grid, c("C", "n_g", "time_g", "C_g"))
  expect_equal(dim(grid$C[[2]][[2]]), c(1, 6))
  expect_equal(dim(grid$C_g[[1]]), c(7, 5))
  given <- get_grid_objects(
    times[[1]], 3, time_g = c(0.1, 0.5), int_knots = 0.4, format_univ = TRUE
  )
  expect_equal(given$C_g, given$C[[1]])
  expect_error(get_grid_objects(times, 3, format_univ = TRUE), "format_univ")
  expect_error(get_grid_objects(times[[1]], 5, int_knots = 0.4, format_univ = TRUE), "int_knots")
})

test_that("trapint() is exact for a line", {
  expect_equal(trapint(c(0, 0.3, 2), c(1, 1.6, 5)), 6)
  expect_error(trapint(1:3, 1:2), "one length")
})
