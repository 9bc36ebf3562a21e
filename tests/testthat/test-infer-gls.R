test_that("the sandwich agrees with its definition in dense matrices", {
  withr::local_seed(1)
  subject <- rep(1:12, 2 + 1:12 %% 4)
  n <- length(subject)
  response <- list(
    x = rnorm(n), informed = rep(TRUE, n), subject = subject, noise = runif(n, 0.5, 2),
    curves = cbind(1, runif(n))
  )
  design <- cbind(1, subject <= 4, rnorm(n))
  same <- outer(subject, subject, `==`)
  whiten <- solve(t(chol(tcrossprod(response$curves) * same + diag(response$noise))))
  x <- whiten %*% design
  solution <- solve(crossprod(x), t(x))
  residual_maker <- diag(n) - x %*% solution
  blocks <- eigen(residual_maker * same, symmetric = TRUE)
  inflate <- blocks$vectors %*% (t(blocks$vectors) / sqrt(blocks$values))
  scores <- residual_maker %*% inflate %*% (solution[2, ] * outer(subject, 1:12, `==`))
  variance <- sum(crossprod(scores, whiten %*% response$x)^2)
  df <- sum(scores^2)^2 / sum(crossprod(scores)^2)
  estimate <- (solution %*% whiten %*% response$x)[2]

  regression <- regress_factor(response, design, seq_len(n))
  ours <- estimate_contrasts(regression, rbind(c(0, 1, 0)))
  expect_equal(c(ours$estimate, sum(ours$influence^2), ours$df), c(estimate, variance, df))
  expect_equal(
    test_coefficients(regression, 2)$p_value, 2 * pt(-abs(estimate) / sqrt(variance), df)
  )
})

test_that("a group of one subject is not tested as if it had no error", {
  withr::local_seed(1)
  subject <- rep(1:20, each = 3)
  design <- cbind(1, subject == 1)
  response <- list(
    informed = rep(TRUE, 60), subject = subject, noise = rep(1, 60), curves = matrix(1, 60)
  )
  regressions <- replicate(200, simplify = FALSE, {
    regress_factor(c(response, list(x = rnorm(20)[subject] + rnorm(60))), design, 1:60)
  })
  p_values <- vapply(regressions, function(one) test_coefficients(one, 2)$p_value, 1)
  expect_gt(ks.test(p_values, "punif")$p.value, 0.01)
  expect_true(is.na(estimate_contrasts(regressions[[1]], rbind(0:1))$estimate))
})

test_that("the sum over pairs of subjects agrees with a loop over them", {
  parts <- withr::with_seed(1, array(rnorm(60), c(3, 4, 5)))
  of_pair <- function(i, j) {
    m <- tcrossprod(parts[, , i], parts[, , j])
    sum(diag(m))^2 + sum(diag(m %*% m))
  }
  expect_equal(spread_of_pairs(parts), sum(outer(1:5, 1:5, Vectorize(of_pair))))
})

test_that("the sandwich and its joint test agree with clubSandwich", {
  skip_if_not_installed("clubSandwich")
  withr::local_seed(1)
  subject <- rep(1:25, 2 + 1:25 %% 4)
  n <- length(subject)
  design <- cbind(1, subject <= 9, rnorm(n))
  x <- rnorm(25)[subject] + rnorm(n)
  response <- list(
    x = x, informed = rep(TRUE, n), subject = subject, noise = rep(1, n), curves = matrix(0, n)
  )
  regression <- regress_factor(response, design, seq_len(n))
  model <- lm(x ~ 0 + design)
  covariance <- clubSandwich::vcovCR(model, subject, "CR2")
  ours <- estimate_contrasts(regression, diag(3))
  expect_equal(tcrossprod(ours$influence), as.matrix(covariance), ignore_attr = TRUE)
  expect_equal(ours$df, clubSandwich::coef_test(model, covariance)$df_Satt)
  joint <- clubSandwich::Wald_test(model, diag(3)[2:3, ], covariance, test = "HTZ")
  expect_equal(test_coefficients(regression, 2:3)$p_value, joint$p_val)
})
