test_that("a fit from lists has the documented fields and shapes", {
  study <- generate_bayesSYNC_data(12, 6, 8, 2, 2, function(t, j, p) j * t, b_om = 1, seed = 1)
  Y <- unname(lapply(study$Y, unname))
  fit <- bayesSYNC(unname(study$time_obs), Y, 2, 3, n_g = 11, verbose = FALSE)
  expect_identical(dimnames(fit$ppi), list(paste0("variable_", 1:8), paste0("Factor_", 1:3)))
  expect_named(fit$factor_ppi, paste0("Factor_", 1:3))
  expect_named(fit$omega_hat, paste0("Factor_", 1:3))
  expect_identical(
    dimnames(fit$list_Zeta_hat$factor_3), list(paste0("subj_", 1:12), paste0("component_", 1:2))
  )
  expect_equal(dim(fit$list_Cov_zeta_hat[[3]][[12]]), c(2, 2))
  expect_equal(dim(fit$list_list_zeta_ellipse[[1]]$subj_2), c(100, 2))
  expect_equal(dim(fit$list_list_Phi_hat[[2]]), c(11, 2))
  for (name in c("list_h_hat", "list_h_low", "list_h_upp")) {
    expect_length(fit[[name]]$subj_12$factor_3, 11)
  }
  for (name in c("list_Y_hat", "list_Y_low", "list_Y_upp")) {
    expect_length(fit[[name]][[12]]$variable_8, 11)
  }
  expect_length(fit$list_var_vec[[3]][[12]], 11)
  expect_length(fit$list_mu_hat$variable_8, 11)
  expect_equal(fit$time_g, 0:10 / 10)
  expect_equal(
    fit[c("K", "Q", "L", "n_g", "anneal")],
    list(K = 10, Q = 3, L = 2, n_g = 11, anneal = c(1, 1.9, 100))
  )
  expect_length(fit$elbo, fit$i_iter - 99)
  expect_equal(fit$factor_ppi, 1 - apply(1 - fit$ppi, 2, prod))

  means <- sapply(Y, function(subject) sapply(subject, mean))
  expect_equal(unname(fit$mean_mean_across_subjects), rowMeans(means))
  expect_equal(unname(fit$sd_mean_across_subjects), apply(means, 1, sd))
  expect_equal(fit$Y[[4]][[2]], (Y[[4]][[2]] - mean(means[2, ])) / sd(means[2, ]))
})

test_that("options change the fields as documented", {
  fit <- quick_fit(
    small$data, bool_scale = FALSE, bool_var_spec_prob = TRUE, time_g = c(0.2, 0.4), anneal = NULL
  )
  expect_null(fit$sd_mean_across_subjects)
  expect_equal(fit$omega_hat, (1 + fit$ppi) / (1 + 14 + 1))
  expect_equal(fit$n_g, 2)
  expect_length(fit$elbo, fit$i_iter)
  expect_identical(
    quick_fit(small$data, list_hyper = set_hyper(d_0 = 14))$B_hat, small_fits$paper$B_hat
  )
  expect_warning(
    quick_fit(small$data, model = "extended", list_hyper = set_hyper(A = 1)), "ignores"
  )
})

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

test_that("ellipses are the 95% contours of the first two scores", {
  fit <- small_fits$paper
  distances <- mahalanobis(
    fit$list_list_zeta_ellipse[[1]][[2]], fit$list_Zeta_hat[[1]][2, 1:2],
    fit$list_Cov_zeta_hat[[1]][[2]][1:2, 1:2]
  )
  expect_equal(distances, rep(qchisq(0.95, 2), 100))
})

test_that("both models find the true structure, and none in noise", {
  truth <- simulate_cohort(N = 50, p = 80, Q = 3, seed = 5)
  for (model in models) {
    result <- recovery(truth, model = model)
    expect_equal(result[["n_factors"]], 3)
    expect_gt(result[["auc"]], 0.93)
    expect_gt(result[["credible"]], 0.9)
    for (seed in 1:3) {
      expect_length(kept_factors(quick_fit(noise_data(25, 50, seed), model = model, Q = 5)), 0)
    }
  }
})

test_that("the extended model recovers baselines and visit noise, and the paper's points to it", {
  cohort <- rough_cohort(1, 1, N = 80, p = 60, Q = 1, L = 1)
  fit <- quick_fit(cohort$data, model = "extended", bool_scale = FALSE)
  expect_length(kept_factors(fit), 1)
  expect_equal(mean(fit$posterior$baseline_variance), 1, tolerance = 0.1)
  expect_equal(mean(fit$posterior$noise_variance), 1, tolerance = 0.1)
  expect_equal(variance_explained(fit)$smooth_share[1], 0.5, tolerance = 0.25)
  expect_output(print(quick_fit(cohort$data)), "model = \"extended\"")
  expect_false(any(grepl("extended", capture.output(print(small_fits$paper)))))
})

test_that("the extended model's priors follow the data's scale", {
  fits <- lapply(c(1, 1e4), function(unit) {
    quick_fit(
      small_data(small_values * unit), model = "extended", bool_scale = FALSE, tol_rel = 0,
      tol_abs = 0.1
    )
  })
  expect_equal(fits[[2]]$ppi, fits[[1]]$ppi, tolerance = 1e-6)
  expect_equal(fitted(fits[[2]]) / 1e4, fitted(fits[[1]]), tolerance = 1e-6)
})

test_that("not converging is a warning, also within the ladder", {
  for (maxit in c(3, 100)) {
    expect_warning(fit <- quick_fit(small$data, maxit = maxit), "did not converge")
    expect_false(fit$converged)
    expect_equal(fit$i_iter, maxit)
    expect_finite_fit(fit)
  }
  expect_true(small_fits$paper$converged)
})

test_that("factors with few variables converge, and are rescaled without loss", {
  for (seed in 1:4) {
    data <- simulate_cohort(N = 24, p = 8, a_om = 60, b_om = 40, seed = seed)$data
    fit <- bayesSYNC(data, verbose = FALSE, bool_scale = FALSE)
    expect_true(fit$converged)
    expect_equal(max(fit$B_hat[, 1]), 1)
    raw <- run_core(core_data(data), list(kernel = kernel_setting()))$posterior
    variance <- function(posterior) {
      splines <- fit_splines(fit, data$time)
      response_moments(posterior, data, data$subject, variable_columns(fit), splines, "prediction")
    }
    expect_equal(variance(fit$posterior), variance(raw))
  }
})

test_that("bad arguments are errors that name them", {
  bad <- list(
    Q = 0, Q = 1.5, L = NA, L = "a", K = 1, anneal = 1, anneal = c(4, 1.5, 10),
    anneal = c(1, 2, 10),
    anneal = c(1, 1.5, 0), tol_abs = -1, tol_rel = NA, maxit = 0, n_cpus = 0, n_g = 1, time_g = 2,
    verbose = "yes", seed = "a", bool_scale = NA, model = "other", init = 1, list_hyper = list()
  )
  for (k in seq_along(bad)) {
    expect_error(do.call(bayesSYNC, c(list(small$data), bad[k])), names(bad)[k])
  }
  expect_error(bayesSYNC(small$data, 2, 2), "by name")
  expect_error(bayesSYNC(small_table), "sync_data")
  expect_error(set_hyper(sigma_beta = 1:3), "sigma_beta")
  expect_error(set_hyper(A = -1), "`A`")
  expect_error(
    quick_fit(small$data, list_hyper = replace(set_hyper(), "sigma_zeta", 2)), "sigma_zeta"
  )
})

test_that("the progress bar shows, but not in knitr", {
  withr::local_options(cli.progress_show_after = 0, cli.progress_handlers_only = "logger")
  withr::with_options(list(knitr.in.progress = TRUE), expect_silent(bayesSYNC(small$data)))
  expect_silent(bayesSYNC(small$data, verbose = FALSE))
  expect_output(bayesSYNC(small$data), "done")
})

test_that("show_factor_ppi_progress plots every sweep, with the final labels", {
  withr::local_pdf(NULL)
  fit <- quick_fit(small$data, show_factor_ppi_progress = TRUE)
  history <- ggplot2::last_plot()$data
  expect_equal(history$ppi[history$sweep == fit$i_iter], unname(fit$factor_ppi))
})
