test_that("the generator's parts add up to its data", {
  study <- generate_bayesSYNC_data(
    5, 3:7, 9, 7, 6, function(p, t, j) j * t / p,
    n_g = 2001, vec_sd_eps = 0, seed = 1
  )
  expect_named(study, c(
    "time_obs", "Y", "B", "omega", "gamma", "mu", "Phi", "Zeta", "vec_sd_zeta", "vec_sd_eps",
    "time_g", "mu_g", "Phi_g", "vec_K"
  ))
  expect_equal(lengths(study$time_obs), setNames(3:7, paste0("subject_", 1:5)))
  factors <- sapply(1:7, function(q) study$Phi[[q]][[2]] %*% study$Zeta[[q]][2, ])
  expect_equal(study$Y$subject_2[[4]], 4 * study$time_obs[[2]] / 9 + drop(factors %*% study$B[4, ]))
  expect_true(all(colSums(study$gamma) > 0))
  expect_identical(study$B != 0, study$gamma == 1)
  for (phi in study$Phi_g) expect_equal(crossprod(phi) / 2000, diag(6), tolerance = 1e-5)
  expect_error(generate_bayesSYNC_data(5, 1:2, 9, 1, 1, function(t, j, p) t), "`n`")
  expect_error(generate_bayesSYNC_data(5, 3, 9, 1, 1, function(t, j, p) 1:2), "mu_func")
})

test_that("the assignment is the best of all permutations", {
  withr::local_seed(1)
  choices <- as.matrix(expand.grid(1:5, 1:5, 1:5, 1:5))
  choices <- choices[apply(choices, 1, anyDuplicated) == 0, ]
  for (case in 1:20) {
    cost <- matrix(round(rnorm(20), case %% 3), 4)
    total <- function(columns) sum(cost[cbind(1:4, columns)])
    expect_equal(total(assign_rows(cost)), min(apply(choices, 1, total)))
    expect_equal(anyDuplicated(assign_rows(cost)), 0)
  }
})

test_that("match_factor_and_sign() aligns a fit and keeps it consistent", {
  truth <- simulate_cohort(N = 60, seed = 2)
  fit <- flip_factor(quick_fit(truth$data, bool_scale = FALSE), 1)
  m <- match_factor_and_sign(
    truth$B, fit$B_hat, fit$ppi, fit$factor_ppi, truth$Zeta, fit$list_Zeta_hat,
    fit$list_list_Phi_hat,
    fit$list_cumulated_pve, fit$list_Cov_zeta_hat, fit$list_h_hat, fit$list_var_vec
  )
  expect_equal(m$perm_B_hat, truth$B, tolerance = 0.15, ignore_attr = TRUE)
  expect_equal(unname(colSums(m$perm_B_hat^2)), colSums(truth$B^2))
  expect_equal(
    lengths(list(m$perm_list_h_hat[[1]], m$perm_list_h_hat_untrimmed[[1]], m$perm_list_var_vec)),
    c(2, 3, 3)
  )
  for (q in 1:2) {
    source <- m$best_perm[q]
    gain <- sum(m$perm_B_hat[, q] * fit$B_hat[, source]) / sum(fit$B_hat[, source]^2)
    expect_true(all(diag(cor(m$perm_list_Zeta_hat[[q]][, 1:2], truth$Zeta[[q]])) > 0.7))
    expect_equal(m$perm_list_h_hat[[3]][[q]] * gain, fit$list_h_hat[[3]][[source]])
    expect_equal(
      drop(m$perm_list_list_Phi_hat[[q]] %*% m$perm_list_Zeta_hat[[q]][3, ]),
      m$perm_list_h_hat[[3]][[q]]
    )
    expect_equal(
      (m$perm_list_h_upp[[3]][[q]] - m$perm_list_h_low[[3]][[q]]) * abs(gain),
      fit$list_h_upp[[3]][[source]] - fit$list_h_low[[3]][[source]]
    )
    expect_equal(
      diag(m$perm_list_Cov_zeta_hat[[q]][[3]]) * gain^2, diag(fit$list_Cov_zeta_hat[[source]][[3]])
    )
  }
})

test_that("flip_sign() multiplies the leading columns", {
  x <- matrix(1:6, 2)
  flipped <- flip_sign(c(1, -1), x, x, list(x[, 1:2]))
  expected <- x * rep(c(1, -1, 1), each = 2)
  expect_equal(
    flipped,
    list(list_Psi_hat = expected, Zeta_hat = expected, zeta_ellipse = list(expected[, 1:2]))
  )
  expect_error(flip_sign(2, x, x), "vec_flip")
})
