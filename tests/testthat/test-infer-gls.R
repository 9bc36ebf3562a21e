# Responses whose working covariance has these variances over the noise.
with_kernel <- function(values, level, wander) {
  parts <- cbind(noise = 1, level, wander)[rep(1, ncol(values)), , drop = FALSE]
  list(values = values, view = rep(1, ncol(values)), parts = parts)
}

model_of <- function(sheet, formula, ...) {
  sheet$y <- sin(seq_len(nrow(sheet)))
  data <- quietly(sync_data(sheet, "id", "day", variables = "y", ...))
  new_model(formula_visits(list(data = data), formula), NULL, NULL)
}

test_that("estimates, errors and df agree with their definitions in dense matrices", {
  sheet <- design_sheet(24, c(0, 1, 2, 3))
  sheet$cage <- (sheet$id - 1) %/% 4 * 2 + sheet$id %% 2
  sheet <- sheet[sheet$day <= 1 + sheet$id %% 5, ]
  model <- model_of(sheet, ~ arm * time, cluster = "cage")
  y <- design_values(sheet, p = 2)
  same <- function(x) outer(x, x, `==`)
  wander <- same(sheet$id) * exp(-abs(outer(model$time, model$time, `-`)) / 0.2)
  V <- diag(nrow(y)) + 0.8 * wander + 2 * same(sheet$id) + 1.5 * same(sheet$cage)
  # A change is that of a fixed level per subject.
  X <- model.matrix(~ 0 + factor(id) + factor(day) * arm, sheet)
  X <- X[, colnames(X) != "armb"]
  weights <- solve(crossprod(X, solve(V, X)), t(solve(V, X)))["factor(day)3:armb", ]

  wanted <- wanted_contrasts(model, label_comparisons(model, "arm"), 3, 0)
  ours <- estimate_contrasts(model, with_kernel(y, 2, 0.8), wanted)
  expect_equal(c(ours$estimate), c(weights %*% y))

  by_cage <- weights * outer(sheet$cage, unique(sheet$cage), `==`)
  residual_maker <- diag(nrow(y)) - X %*% solve(crossprod(X, solve(V, X)), t(solve(V, X)))
  scores <- crossprod(residual_maker, by_cage)
  share <- diag(crossprod(by_cage, V %*% by_cage))
  scores <- scores * by_column(sqrt(share / diag(crossprod(scores, V %*% scores))), scores)
  expect_equal(c(ours$se)^2, unname(colSums(crossprod(scores, y)^2)))
  overlap <- crossprod(scores, V %*% scores)
  expect_equal(ours$df[1], sum(diag(overlap))^2 / sum(overlap^2), tolerance = 0.05)
})

test_that("the error of a difference between groups agrees with clubSandwich", {
  skip_if_not_installed("clubSandwich")
  sheet <- design_sheet(25, 0:2, c("a", "b", "b", "b"))
  model <- model_of(sheet, ~ arm + time)
  y <- design_values(sheet, p = 1)
  wanted <- wanted_contrasts(model, label_comparisons(model, "arm"), 0)
  ours <- estimate_contrasts(model, with_kernel(y, 0, 0), wanted)
  line <- lm(c(y) ~ arm, sheet)
  theirs <- clubSandwich::coef_test(line, clubSandwich::vcovCR(line, sheet$id, "CR2"))[2, ]
  expect_equal(c(ours$estimate, ours$se, ours$df), c(theirs$beta, theirs$SE, theirs$df_Satt))
})

test_that("a test holds its level in the far tail when subjects differ in one shape only", {
  sheet <- design_sheet(30, 0:7)
  model <- model_of(sheet, ~ arm * time)
  y <- withr::with_seed(1, {
    matrix(rnorm(30 * 4000), 30)[sheet$id, ] * sheet$day + rnorm(240 * 4000, sd = 0.3)
  })
  p_value <- test_terms(model, with_kernel(y, 1, 0))[["arm:time"]]$p_value
  expect_near(mean(p_value < 0.05), 0.05, 0.015)
  expect_lt(mean(p_value < 0.002), 0.005)
})

test_that("filling in a few missing cells gives nearly the exact answer", {
  sheet <- design_sheet(30, 0:4)
  model <- model_of(sheet, ~ arm * time)
  y <- design_values(sheet, sheet$day * (sheet$arm == "b"), p = 20)
  y[withr::with_seed(1, runif(length(y)) < 0.07)] <- NA
  wanted <- wanted_contrasts(model, label_comparisons(model, "arm"), 4, 0)
  expect_lt(max(shared_gaps(is.na(y), rep(1, 20), model$design)$pattern), 5)
  filled <- estimate_contrasts(model, with_kernel(y, 2, 0), wanted)
  exact <- sapply(1:20, function(j) {
    unlist(estimate_contrasts(model, with_kernel(y[, j, drop = FALSE], 2, 0), wanted)[1:2])
  })
  expect_near(filled$estimate, exact[1, ], 0.05)
  expect_equal(mean(filled$se / exact[2, ]), 1, tolerance = 0.05)
})
