test_that("conditions can be caught or silenced by kind", {
  expect_error(bayesSYNC(small$data, Q = 0), class = "bayesSYNC_error_argument")
  expect_error(bayesSYNC(small$data, model = "other"), class = "bayesSYNC_error_argument")
  expect_error(predict(base_fit, "nobody", 0.5), class = "bayesSYNC_error_id")
  expect_error(predict(base_fit, "subject_1", 9), class = "bayesSYNC_error_time")
  expect_error(
    quick_fit(small$data, list_hyper = set_hyper(A = 1e200)), class = "bayesSYNC_error_core"
  )
  expect_warning(quick_fit(small$data, maxit = 2), class = "bayesSYNC_warning_convergence")
  table <- cbind(small_table, note = "a")
  table$day[1] <- NA
  messages <- capture_messages(suppressMessages(read_small(table), "bayesSYNC_message_left_out"))
  expect_match(messages, "Kept as annotations")
})

test_that("users' text stays text, whole and on one line", {
  withr::local_options(cli.condition_width = 20)
  for (text in c("{stop('run')}", "a{b", "}", "{.val x} {?s}", "%s \\1", strrep("long ", 30))) {
    text <- trimws(text)
    for (signal in list(fail, warn, inform)) {
      caught <- tryCatch(signal("data", "Name ", text, "."), condition = conditionMessage)
      expect_identical(caught, paste0("Name ", text, "."))
    }
    expect_error(predict(base_fit, text, 0.5), text, fixed = TRUE)
  }
})
