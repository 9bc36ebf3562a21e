test_that("2, 3 or 4 common times give sane curves and bands between them", {
  for (n_times in 2:4) {
    time <- rep(c(0, 28, 7, 14)[1:n_times], each = 30)
    values <- withr::with_seed(n_times, {
      outer(rnorm(30) * (1 + time / 28), rnorm(12)) + time / 10 + rnorm(12 * length(time))
    })
    for (model in models) {
      fit <- quick_fit(sync_data(values, rep(1:30, n_times), time), model = model, L = 5)
      expect_length(kept_factors(fit), 1)
      expect_finite_fit(fit)
      band <- predict(fit, 1, 0:28, interval = "credible")
      at_visits <- unique(time) + 1
      widths <- band$upr - band$lwr
      expect_lt(max(widths), 1.5 * max(widths[at_visits, ]))
      expect_lt(max(abs(band$fit)), 1.2 * max(abs(band$fit[at_visits, ])))
    }
  }
})

test_that("a variable seen at one or two times has a sane curve", {
  time <- rep(0:5, each = 20)
  values <- withr::with_seed(1, matrix(rnorm(120 * 4, 5), 120))
  values[time != 2, 1] <- NA
  values[!time %in% c(0, 5), 2] <- NA
  for (model in models) {
    fit <- quick_fit(sync_data(values, rep(1:20, 6), time), model = model)
    band <- predict(fit, time = 0:50 / 10, type = "mean", interval = "credible")
    # The robust model's band owns up to the slope that one time cannot show.
    expect_lt(max(abs(unlist(if (model == "robust") band$fit else band) - 5)), 1.5)
  }
})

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

test_that("a rhythm that all share makes no factor, however many the visits", {
  withr::local_seed(1)
  for (jitter in c(0, 0.5)) {
    sheet <- expand.grid(hour = seq(0, 192, 4), id = 1:6)
    hour <- sheet$hour + runif(294, 0, jitter)
    values <- matrix(rnorm(6 * 80, sd = 0.5), 6)[sheet$id, ] + rnorm(294 * 80, sd = 0.3)
    values[, 1:20] <- values[, 1:20] + cos(2 * pi * outer(hour, runif(20, 0, 24), `-`) / 24)
    expect_length(kept_factors(robust_fit(sync_data(values, sheet$id, hour), "auto")), 0)
  }
})
