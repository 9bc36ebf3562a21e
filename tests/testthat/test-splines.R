test_that("the basis is that of splines::splineDesign", {
  time <- withr::with_seed(1, c(0, 1, rbeta(60, 1, 3)))
  for (K in c(2, 3, 10, 40)) {
    knots <- .Call(C_knots, c(time, time[1:20]), K)
    inner <- quantile(time, seq(0, 1, length.out = K))[-c(1, K)]
    expect_equal(knots, unname(c(rep(0, 4), inner, rep(1, 4))))
    expect_equal(splines_at(knots, time), splines::splineDesign(knots, time))
    design <- get_grid_objects(list(time), K, format_univ = TRUE)$C[[1]]
    expected <- reference_design(knots, time)
    expect_equal(design[, 1:2], expected[, 1:2])
    expect_equal(tcrossprod(design[, -(1:2)]), tcrossprod(expected[, -(1:2)]), tolerance = 1e-6)
  }
})

test_that("the default K follows the median number of visits", {
  expect_equal(sapply(c(3, 42, 46, 100, 500), basis_size), c(10, 10, 12, 25, 40))
})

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
