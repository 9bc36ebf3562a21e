test_that("the printout shows the prior in force, by any route", {
  expect_output(print(base_fit), "c_0 = 1, d_0 = 14\\), a rate per factor")
  expect_output(print(quick_fit(small$data, list_hyper = set_hyper())), "d_0 = 1\\)")
  expect_message(
    best <- bayesSYNC_model_choice(small$data, NULL, "Q", list(2), list(1, 1)), "per loading"
  )
  expect_output(print(best), "d_0 = 14\\), a rate per loading")
})
