test_that("reversing a sign reaches every field and leaves predictions alone", {
  for (fit in small_fits) {
    factor <- flip_factor(fit, "Factor_2")
    expect_equal(factor$B_hat, fit$B_hat * rep(c(1, -1, 1), each = 14))
    expect_equal(factor$list_Zeta_hat[[2]], -fit$list_Zeta_hat[[2]])
    expect_equal(factor$list_h_low[[3]][[2]], -fit$list_h_upp[[3]][[2]])
    component <- flip_factor(fit, 1, component = 2)
    expect_equal(component$list_list_Phi_hat[[1]][, 2], -fit$list_list_Phi_hat[[1]][, 2])
    expect_equal(
      component$list_Cov_zeta_hat[[1]][[4]],
      fit$list_Cov_zeta_hat[[1]][[4]] * tcrossprod(c(1, -1, 1))
    )
    expect_equal(component$list_h_hat, fit$list_h_hat)
    for (flipped in list(factor, component)) {
      expect_equal(predict(flipped, interval = "prediction"), predict(fit, interval = "prediction"))
      expect_equal(fitted(flipped, visit_noise = TRUE), fitted(fit, visit_noise = TRUE))
      expect_gt(
        cor(factor_scores(flipped, newdata = small$data)$score, factor_scores(flipped)$score), 0.999
      )
    }
    expect_equal(flip_factor(factor, 2), fit)
  }
})
