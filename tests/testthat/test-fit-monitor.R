test_that("the progress bar shows, but not in knitr", {
  withr::local_options(cli.progress_show_after = 0, cli.progress_handlers_only = "logger")
  withr::with_options(list(knitr.in.progress = TRUE), expect_silent(bayesSYNC(small$data)))
  expect_silent(bayesSYNC(small$data, verbose = FALSE))
  expect_output(suppressMessages(bayesSYNC(small$data)), "done")
})

test_that("show_factor_ppi_progress plots every sweep, with the final labels", {
  withr::local_pdf(NULL)
  fit <- quick_fit(small$data, show_factor_ppi_progress = TRUE)
  history <- ggplot2::last_plot()$data
  expect_equal(history$ppi[history$sweep == fit$i_iter], unname(fit$factor_ppi))
})

test_that("a verbose fit ends with one line of its sweeps and ELBO", {
  messages <- capture_messages(fit <- bayesSYNC(small$data, model = "paper"))
  expect_identical(
    messages,
    paste0("Converged in ", fit$i_iter, " sweeps; ELBO ", big_number(round(fit$ELBO_iter)))
  )
})

test_that("a decimal comma never also sets off thousands", {
  withr::local_options(OutDec = ",")
  expect_identical(big_number(c(1500, 20)), c("1 500", "20"))
  expect_no_warning(capture.output(print(small$data), print(quick_fit(small$data))))
})
