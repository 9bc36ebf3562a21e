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

test_that("components are paired by their scores, and named truths by name", {
  truth <- simulate_cohort(N = 60, Q = 1, seed = 2)
  fit <- quick_fit(truth$data, bool_scale = FALSE)
  expected <- align(fit, truth)
  truth$Zeta[[1]] <- truth$Zeta[[1]][, 2:1] * rep(c(-1, 1), each = 60)
  m <- align(fit, truth)
  turn <- function(x) x[, c(2, 1, 3)] * rep(c(-1, 1, 1), each = nrow(x))
  same <- function(x, y) expect_equal(x, y, ignore_attr = TRUE)
  expect_gt(min(diag(cor(truth$Zeta[[1]], m$perm_list_Zeta_hat[[1]][, 1:2]))), 0.9)
  same(m$perm_list_Zeta_hat[[1]], turn(expected$perm_list_Zeta_hat[[1]]))
  same(m$perm_list_list_Phi_hat[[1]], turn(expected$perm_list_list_Phi_hat[[1]]))
  same(m$perm_list_Cov_zeta_hat[[1]][[2]], turn(t(turn(expected$perm_list_Cov_zeta_hat[[1]][[2]]))))
  same(c(m$perm_sign_fpca), expected$perm_sign_fpca[2:1] * c(-1, 1))
  truth$B <- `rownames<-`(truth$B, rownames(fit$B_hat))[60:1, , drop = FALSE]
  truth$Zeta[[1]] <- `rownames<-`(truth$Zeta[[1]], subject_names(fit$data))[60:1, ]
  expect_equal(align(fit, truth), m)
})
