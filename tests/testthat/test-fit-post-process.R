test_that("eigenfunctions are orthonormal, scores uncorrelated, and curves unchanged", {
  for (model in models) {
    fit <- quick_fit(small$data, model = model, n_g = 2001)
    for (q in 1:3) {
      phi <- fit$list_list_Phi_hat[[q]]
      scores <- fit$list_Zeta_hat[[q]]
      gram <- outer(1:3, 1:3, Vectorize(function(a, b) trapint(fit$time_g, phi[, a] * phi[, b])))
      expect_equal(gram, diag(3), tolerance = 1e-3)
      expect_equal(unname(cov(scores)), diag(sort(diag(cov(scores)), decreasing = TRUE)))
      expect_equal(drop(phi %*% scores[5, ]), fit$list_h_hat[[5]][[q]])
      expect_true(all(apply(phi, 2, trapint, xgrid = fit$time_g) > -1e-6))
      expect_gte(fit$B_hat[which.max(abs(fit$B_hat[, q])), q], 0)
    }
    variances <- apply(fit$list_Zeta_hat[[1]], 2, var)
    expect_equal(fit$list_cumulated_pve[[1]], unname(100 * cumsum(variances) / sum(variances)))
    expect_false(is.unsorted(rev(variance_explained(fit)$variance[1:3])))
    phi <- fit$list_list_Phi_hat[[1]]
    curves <- grid_splines(fit) %*% fit$posterior$curve_coef[, , 1]
    expect_equal(
      rowSums((phi %*% fit$list_Cov_zeta_hat[[1]][[5]]) * phi),
      rowSums((curves %*% matrix(fit$posterior$score_covariance[, 5, 1], 3)) * curves)
    )
  }
})

test_that("factors with few variables converge, and are rescaled without loss", {
  for (seed in 1:4) {
    data <- simulate_cohort(N = 24, p = 8, a_om = 60, b_om = 40, seed = seed)$data
    fit <- bayesSYNC(data, model = "paper", verbose = FALSE, bool_scale = FALSE)
    expect_true(fit$converged)
    expect_equal(max(fit$B_hat[, 1]), 1)
    raw <- run_core(core_data(data), list(kernel = kernel_setting()))$posterior
    variance <- function(posterior) {
      pairs <- at_pairs(posterior, data$subject, data$time, TRUE)
      response_moments(posterior, data, pairs, variable_columns(fit), "prediction")
    }
    expect_equal(variance(fit$posterior), variance(raw))
  }
})
