wide_grid <- quick_fit(small$data, n_g = 20000)

test_that("large fields behave as lists", {
  x <- wide_grid$list_Y_hat[[2]]
  expect_s3_class(x, "sync_list")
  whole <- as.list(x)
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
  expect_error(for (curve in wide_grid$list_mu_hat) NULL, "for")
  seen <- list()
  for (curve in small_fits$paper$list_mu_hat) seen <- c(seen, list(curve))
  expect_equal(seen, unname(small_fits$paper$list_mu_hat))
})

test_that("every way of reading a fit gives the field", {
  fit <- small_fits$paper
  expected <- fit$list_h_hat
  expect_identical(fit[["list_h_hat"]], expected)
  expect_identical(fit[[match("list_h_hat", names(fit))]], expected)
  expect_identical(fit[c("K", "list_h_hat")]$list_h_hat, expected)
  expect_identical(as.list(fit)$list_h_hat, expected)
  expect_identical(with(fit, list_h_hat), expected)
  expect_false(identical(small_fits$extended$list_h_hat, expected))
  expect_output(str(fit), "B_hat")
})

test_that("the fields agree with predict()", {
  for (fit in small_fits) {
    rescale <- function(x) x * fit$sd_mean_across_subjects[[4]] + fit$mean_mean_across_subjects[[4]]
    band <- predict(fit, "subject_7", fit$time_g, 4, interval = "prediction")
    expect_equal(rescale(fit$list_Y_hat[[7]][[4]]), c(band$fit))
    expect_equal(rescale(fit$list_Y_low[[7]][[4]]), c(band$lwr))
    expect_equal(rescale(fit$list_Y_upp[[7]][[4]]), c(band$upr))
    expect_equal(
      rescale(fit$list_mu_hat[[4]]),
      c(predict(fit, time = fit$time_g, variables = 4, type = "mean"))
    )
    band <- predict(fit, "subject_7", fit$time_g, 2, type = "factor", interval = "credible")
    expect_equal(fit$list_h_low[[7]][[2]], c(band$lwr))
    expect_equal(
      fit$list_h_upp[[7]][[2]], c(band$fit) + qnorm(0.975) * sqrt(fit$list_var_vec[[2]][[7]])
    )
  }
})
