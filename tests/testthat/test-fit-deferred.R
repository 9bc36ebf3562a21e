test_that("every way of reading a fit gives the field", {
  fit <- small_fits$paper
  expected <- fit$list_h_hat
  expect_identical(fit[["list_h_hat"]], expected)
  expect_identical(fit[[match("list_h_hat", names(fit))]], expected)
  expect_identical(fit[c("K", "list_h_hat")]$list_h_hat, expected)
  expect_identical(as.list(fit)$list_h_hat, expected)
  expect_identical(with(fit, list_h_hat), expected)
  expect_false(identical(small_fits$robust$list_h_hat, expected))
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
    # The authors' band leaves out the doubt in the subjects' average.
    average <- average_variances(fit$posterior, fit_splines(fit, fit$time_g), 2)
    expect_equal(
      c(band$fit - fit$list_h_low[[7]][[2]])^2,
      c((band$fit - band$lwr)^2 - qnorm(0.975)^2 * average)
    )
    expect_equal(
      fit$list_h_upp[[7]][[2]], c(band$fit) + qnorm(0.975) * sqrt(fit$list_var_vec[[2]][[7]])
    )
  }
})

test_that("all but four fields are base lists at any size, and cost little until read", {
  fit <- quick_fit(small$data, n_g = 2e5)
  used <- function() gc()[2, 1]
  before <- used()
  fields <- fit[setdiff(deferred_fields, per_cell_fields)]
  expect_lt(used() - before, 2e5)
  for (field in fields) expect_identical(class(field), "list")
  expect_identical(class(fields$list_h_low[[24]]), "list")
  expect_identical(dim(do.call(cbind, fields$list_mu_hat)), c(200000L, 14L))
  expect_length(fit$list_Y_upp[[1]][[1]] + 1, 2e5)
  rm(fields, field)
  expect_lt(used() - before, 2e5)
  expect_identical(class(c(fit, a = 1)$list_mu_hat), "list")
})

test_that("reading one element computes that element alone, once", {
  asked <- NULL
  x <- deferred_list(c("a", "b", "c"), 3, function(k) {
    asked <<- c(asked, k)
    k / c(1, 2, 3)
  })
  expect_identical(lengths(x), c(a = 3L, b = 3L, c = 3L))
  expect_identical(x$c + x$c[2], c(4.5, 3, 2.5))
  expect_identical(asked, 3L)
  copy <- x
  copy$b[1] <- 0
  expect_identical(unserialize(serialize(x, NULL)), list(a = 1 / 1:3, b = 2 / 1:3, c = 3 / 1:3))
  expect_error(deferred_list("a", 2, function(k) 1)$a + 1, "damaged")
})

test_that("a field can be edited in place, and the fit it came from is left alone", {
  fit <- small_fits$paper
  before <- fit$list_h_hat[[2]][[1]]
  fit$list_h_hat[[2]][[1]] <- -before
  fit$Y[[1]][[2]][1] <- 99
  expect_identical(fit$list_h_hat[[2]][[1]], -small_fits$paper$list_h_hat[[2]][[1]])
  expect_identical(fit$Y[[1]][[2]], c(99, small_fits$paper$Y[[1]][[2]][-1]))
})
