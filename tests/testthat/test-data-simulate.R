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
