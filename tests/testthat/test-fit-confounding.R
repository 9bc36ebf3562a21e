study <- arm_study(7)
subject <- rep(1:40, each = 5)
treated <- study$sheet$arm == "treated"
shifted <- study$Y + outer(1.5 * treated, 1:60 %in% c(1:15, 41:55))
fit_with <- function(plate, values = shifted) {
  robust_fit(read_arms(study, values, labels = list(plate = plate)), Q = 3, adjust = ~plate)
}

test_that("an arm nested in plates gets a warning and no tight band", {
  fit <- fit_with(paste0("P", subject %% 4))
  expect_warning(effects <- factor_effects(fit, ~arm), "\"plate\".*100% of \"arm\"")
  expect_true(all(is.na(effects$curves$estimate)))
  band <- quietly(variable_effects(effects, c("G1", "G41"), 50))
  expect_true(all(band$lwr < 0 & band$upr > 1.5))
  expect_warning(test_association(fit, "arm"), class = "bayesSYNC_warning_confounded")
  expect_warning(plot(fit, "groups", colour_by = "arm"), class = "bayesSYNC_warning_confounded")
  draw(quietly(plot(effects, variables = "G41")))
})

test_that("an arm that is mostly on its own plates gets a band that covers its effect", {
  fit <- fit_with(ifelse(xor(treated, subject %in% 1:4), "a", "b"))
  expect_warning(effects <- factor_effects(fit, ~arm), "plate")
  band <- quietly(variable_effects(effects, c("G1", "G41"), 50))
  expect_true(all(band$lwr < 1.5 & band$upr > 1.5))
})

test_that("plates dealt at random hide nothing", {
  for (plate in withr::with_seed(1, list(sample(6, 200, TRUE), sample(6, 40, TRUE)[subject]))) {
    expect_no_warning(factor_effects(fit_with(letters[plate]), ~arm))
  }
})

test_that("a run that has the baseline to itself leaves the change in the mean curves", {
  later <- study$sheet$day > 0
  run <- ifelse(later, c("R1", "R2")[subject %% 2 + 1], "R0")
  values <- study$Y + outer(2 * later + (run == "R1") - (run == "R2"), rep(c(1, -1), 30))
  expect_warning(fit <- fit_with(run, values), "times to themselves")
  change <- diff(predict(fit, time = c(0, 50), type = "mean", variables = "G59"))
  expect_equal(c(change), 2, tolerance = 0.15)
  expect_equal(predict(fit, newdata = fit$data), predict(fit), tolerance = 0.01)
  expect_length(kept_factors(fit), 1)
})
