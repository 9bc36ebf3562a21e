test_that("model choice finds the true Q, and mirrors for L", {
  lists <- small_lists()
  best <- bayesSYNC_model_choice(
    lists$time, lists$Y, "Q", list(L = 2), list(lambda_Q = 1, Q_max = 3), verbose = FALSE
  )
  expect_equal(best$Q, 2)
  expect_named(best$vec_elbo, paste0("Q_", 1:3))
  expect_equal(best$vec_log_unnorm_p_model_given_y, best$vec_elbo + dpois(1:3, 1, log = TRUE))
  expect_identical(
    fitted(best), fitted(quick_fit(lists$time, lists$Y, Q = 2, L = 2, bool_var_spec_prob = TRUE))
  )
  expect_message(
    best <- bayesSYNC_model_choice(small$data, NULL, "L", list(1, 2), list(2)), "Chose L"
  )
  expect_named(best$vec_elbo, c("L_1", "L_2"))
  expect_error(bayesSYNC_model_choice(small$data, NULL, "Q", list(2), list(3)), "list_Q")
})
