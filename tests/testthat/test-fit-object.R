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
    quick_fit(small$data, model = "robust", list_hyper = set_hyper(A = 1)), "ignores"
  )
})

test_that("a fit records its release, and str() of one is short", {
  expect_identical(base_fit$package_version, as.character(packageVersion("bayesSYNC")))
  expect_length(capture.output(str(base_fit)), length(base_fit) + 1)
})
