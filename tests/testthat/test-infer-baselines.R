test_that("the intercept baseline is the balanced one-way model's predictor", {
  subject <- rep(1:30, 4)
  y <- withr::with_seed(1, rnorm(30)[subject] + rnorm(120))
  y <- y - mean(y)
  squares <- anova(lm(y ~ factor(subject)))[, 3]
  expect_equal(
    c(random_intercepts(cbind(y), subject)$mean),
    (1 - squares[2] / squares[1]) * ave(y, subject)[1:30]
  )
})
