study <- arm_study(1, p = 20)
plate <- withr::with_seed(1, sample(4, 200, replace = TRUE))
age <- rep(21:60, each = 5)
table <- data.frame(study$sheet[1:3], plate, age, study$Y + plate %% 2 + log(age))
data <- sync_data(table, "id", "day", annotations = c("arm", "plate", "age"))
loadings_with <- function(adjust) robust_fit(data, Q = 1, adjust = adjust)$B_hat

test_that("functions and settings are found where the formula was written", {
  recode <- function(x) x %% 2
  local_fit <- function(ballast = numeric(1e6)) {
    force(ballast)
    recode <- log
    power <- 2
    robust_fit(data, Q = 1, adjust = ~ I(recode(age)^power))
  }
  fit <- local_fit()
  expect_equal(fit$B_hat, loadings_with(~ I(log(age)^2)))
  expect_lt(length(serialize(fit, NULL)), 2e6)
  scores <- function(fit) factor_scores(fit, newdata = fit$data)
  environment(scores) <- globalenv()
  expect_equal(in_new_process(function(f, fit) f(fit), scores, fit), scores(fit))
})

test_that("values outside the data are never paired by position", {
  weight <- seq_len(200)
  expect_error(loadings_with(~weight), "\"weight\", which is not among")
  expect_error(loadings_with(~ I(age * weight)), "\"weight\", which is not among")
  expect_error(loadings_with(~ undefined(age)), "Cannot work out", class = "bayesSYNC_error")
})

test_that("lme4's habits are understood or explained", {
  plain <- loadings_with(~ factor(plate))
  expect_equal(loadings_with(~ (1 | plate)), plain)
  expect_message(both <- loadings_with(~ (1 | id) + (1 | plate)), "allowed for already")
  expect_equal(both, plain)
  expect_equal(quietly(loadings_with(~ (day | id))), loadings_with(NULL))
  expect_error(loadings_with(~ (age | plate)), "adjust = ~ plate")
  expect_error(loadings_with(~ plate + day), "study's time")
  expect_error(loadings_with(~id), "subjects' id")
  expect_error(loadings_with(~.), "Name each annotation")
  fit <- robust_fit(data, Q = 1)
  expect_equal(
    quietly(factor_effects(fit, ~ arm + (1 | id)))$tests, factor_effects(fit, ~arm)$tests
  )
  expect_error(factor_effects(fit, ~ arm + (1 | plate)), "changes within.*adjust = ~ plate")
})
