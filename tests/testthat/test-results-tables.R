test_that("tables hold the fit's fields, with annotations", {
  fit <- small_fits$robust
  loadings <- factor_loadings(fit)
  expect_equal(loadings$loading, fit$B_hat[cbind(loadings$variable, loadings$factor)])
  scores <- subset(factor_scores(fit), factor == "Factor_2" & component == "component_1")
  expect_equal(scores$score, unname(fit$list_Zeta_hat[[2]][, 1]))
  average <- (diff(t.test(scores$score)$conf.int) / 2 / qnorm(0.975))^2
  expect_equal(scores$se^2, unname(sapply(fit$list_Cov_zeta_hat[[2]], `[`, 1, 1)) + average)
  expect_equal(scores$group, small$data$annotations$group)
  curves <- eigenfunctions(fit, "Factor_1", pve_threshold = 1)
  expect_equal(curves$value, c(fit$list_list_Phi_hat[[1]]))
  expect_equal(100 * cumsum(curves$pve[curves$time == 0]), fit$list_cumulated_pve[[1]])
})
