test_that("ellipses are the 95% contours of the first two scores", {
  fit <- small_fits$paper
  distances <- mahalanobis(
    fit$list_list_zeta_ellipse[[1]][[2]], fit$list_Zeta_hat[[1]][2, 1:2],
    fit$list_Cov_zeta_hat[[1]][[2]][1:2, 1:2]
  )
  expect_equal(distances, rep(qchisq(0.95, 2), 100))
})

test_that("bands equal those from the plain equations' full covariances", {
  data <- rough_cohort(0.7, 0.6, N = 12, p = 5, a_om = 80, missing = 0.1)$data
  both <- sweep_both(core_data(data), plain_settings(), rep(1, 150))
  s <- both$reference
  h <- lapply(s$factors, function(f) {
    psi_variance <- sapply(f$components, function(psi) pointwise_variance(s$design, psi$nu))
    t(sapply(seq_along(s$subject), function(m) {
      z <- f$scores[[s$subject[m]]]
      second <- tcrossprod(f$psi[m, ]) + diag(psi_variance[m, ])
      c(mean = sum(f$psi[m, ] * z$mean), square = sum(second * (z$cov + tcrossprod(z$mean))))
    }))
  })
  part <- function(name) sapply(h, function(moments) moments[, name])
  credible <- sapply(s$variables, function(v) pointwise_variance(v$design, v$nu)) +
    tcrossprod(part("square"), b_square(s)) - tcrossprod(part("mean")^2, b_mean(s)^2)
  noise <- sapply(s$variables, function(v) v$noise$rate / (v$noise$shape - 1)) +
    b_square(s) %*% sapply(s$factors, `[[`, "s2")
  variance <- function(interval) {
    columns <- setNames(1:5, colnames(data$values))
    pairs <- at_pairs(both$core, s$subject, data$time, TRUE)
    response_moments(both$core, data, pairs, columns, interval)$variance
  }
  expect_equal(variance("credible"), credible, tolerance = 1e-4)
  expect_equal(variance("prediction"), sweep(credible, 2, noise, "+"), tolerance = 1e-4)
})
