wide_grid <- quick_fit(small$data, n_g = 20000)

test_that("large fields behave as lists", {
  x <- as.list(wide_grid$list_Y_hat)[[2]]
  expect_s3_class(x, "sync_list")
  whole <- wide_grid$list_Y_hat[[2]]
  expect_type(whole, "list")
  expect_equal(as.list(x), whole)
  expect_identical(names(x), colnames(small_values))
  expect_length(x, 14)
  expect_equal(x$variable_3, whole[[3]])
  expect_equal(x[["variable_3"]], whole[[3]])
  for (i in list(2:3, -1, c("variable_5", "variable_1"), c(TRUE, FALSE), integer())) {
    expect_equal(unname(as.list(x[i])), unname(whole[i]))
  }
  expect_equal(sapply(x, mean), sapply(whole, mean))
  expect_equal(lengths(x), lengths(whole))
  expect_equal(Map(max, x), Map(max, whole))
  expect_equal(unlist(x, use.names = FALSE), unlist(whole, use.names = FALSE))
  expect_equal(unlist(wide_grid$list_Y_hat[2], use.names = FALSE), unlist(whole, use.names = FALSE))
  expect_equal(wide_grid$list_Y_hat[[c(2, 3)]], whole[[3]])
  expect_null(x$absent)
  expect_error(x[[15]], "out of bounds")
  expect_output(print(x), "computed on access")
})

test_that("for is right on small fields and an error on large ones", {
  expect_error(for (subject in wide_grid$list_Y_hat) NULL, "for")
  seen <- list()
  for (subject in small_fits$paper$list_Y_hat) seen <- c(seen, list(subject))
  expect_equal(seen, unname(small_fits$paper$list_Y_hat))
})

test_that("large fields take assignment as base lists do, and are saved with it", {
  edits <- expression(
    x[[2]] <- 1, x$variable_5[3] <- 0, x[c(1, 3)] <- list("a"), x[[4]] <- NULL, x$new <- list(1),
    x[6] <- list(NULL), names(x)[1] <- "first", x <- x[-1], x[[2]] <- 2, x <- rev(x)
  )
  lazy <- list2env(list(x = as.list(wide_grid$list_Y_low)[[3]]))
  plain <- list2env(list(x = as.list(lazy$x)))
  for (edit in edits) {
    eval(edit, lazy)
    eval(edit, plain)
    expect_identical(as.list(lazy$x), plain$x)
  }
  fit <- wide_grid
  fit$list_Y_hat[[2]][[3]] <- 0
  fit <- unserialize(serialize(fit, NULL))
  expect_identical(
    fit$list_Y_hat[[2]][2:3], list(variable_2 = wide_grid$list_Y_hat[[2]][[2]], variable_3 = 0)
  )
  expect_identical(fit$list_Y_hat[[1]][[3]], wide_grid$list_Y_hat[[1]][[3]])
})
