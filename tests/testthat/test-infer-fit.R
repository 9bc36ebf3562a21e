# With a free mean for each group and day, and no guards.
model_of <- function(sheet, formula, ...) {
  sheet$y <- sin(seq_len(nrow(sheet)))
  data <- quietly(suppressWarnings(
    sync_data(sheet, "id", "day", variables = "y", ...), "bayesSYNC_warning_design"
  ))
  model <- new_model(formula_visits(list(data = data), formula), length(unique(sheet$day)))
  kept <- seq_len(ncol(model$design))
  model$guards <- model$guards[, 0]
  model$priors <- lapply(model$priors, `[`, kept, kept)
  model
}

# A regression with these variances over the noise, in place of its own.
with_ratios <- function(model, values, level, wander) {
  regression <- regress(model, unname(values))
  regression$parameters[match(c("level", "wander"), parameter_names), ] <- c(level, wander)
  regression
}

arm_gap <- function(model, regression, ...) {
  wanted <- wanted_contrasts(model, label_comparisons(model, "arm"), ...)
  lapply(estimate_contrasts(model, regression, wanted)[c("estimate", "se", "df")], c)
}

test_that("on a variable's own cells, estimates, errors and df are those of dense matrices", {
  sheet <- design_sheet(24, c(0, 1, 2, 3))
  sheet$cage <- (sheet$id - 1) %/% 4 * 2 + sheet$id %% 2
  sheet <- sheet[sheet$day <= 1 + sheet$id %% 5, ]
  model <- model_of(sheet, ~ arm * time, cluster = "cage")
  values <- design_values(sheet, p = 2)
  values[c(2, 9, 30, 31), 2] <- NA
  ours <- arm_gap(model, with_ratios(model, values, 2, 0.8), 3, 0)
  for (j in 1:2) {
    seen <- !is.na(values[, j])
    own <- sheet[seen, ]
    y <- values[seen, j]
    same <- function(x) outer(x, x, `==`)
    wander <- same(own$id) * exp(-abs(outer(own$day, own$day, `-`)) / 3 / 0.25)
    V <- diag(nrow(own)) + 0.8 * wander + 2 * same(own$id) + 1.5 * same(own$cage)
    X <- model.matrix(~ factor(day) * arm, own)
    solver <- solve(crossprod(X, solve(V, X)), t(solve(V, X)))
    weights <- solver["factor(day)3:armb", ]
    expect_equal(ours$estimate[j], sum(weights * y), tolerance = 1e-6)

    by_cage <- weights * outer(own$cage, unique(own$cage), `==`)
    scores <- crossprod(diag(nrow(own)) - X %*% solver, by_cage)
    share <- diag(crossprod(by_cage, V %*% by_cage))
    scores <- scores * by_column(sqrt(share / diag(crossprod(scores, V %*% scores))), scores)
    expect_equal(ours$se[j]^2, sum(crossprod(scores, y)^2), tolerance = 1e-5)
    overlap <- crossprod(scores, V %*% scores)
    expect_equal(ours$df[j], sum(diag(overlap))^2 / sum(overlap^2), tolerance = 0.1)
  }
})

test_that("the error of a difference between groups agrees with clubSandwich", {
  skip_if_not_installed("clubSandwich")
  sheet <- design_sheet(25, 0:2, c("a", "b", "b", "b"))
  model <- model_of(sheet, ~ arm + time)
  y <- design_values(sheet, p = 1)
  line <- lm(c(y) ~ arm, sheet)
  theirs <- clubSandwich::coef_test(line, clubSandwich::vcovCR(line, sheet$id, "CR2"))[2, ]
  expect_equal(
    arm_gap(model, with_ratios(model, y, 0, 0), 0),
    list(estimate = theirs$beta, se = theirs$SE, df = theirs$df_Satt), tolerance = 1e-5
  )
})

once <- data.frame(id = 1:400, day = 0:1, arm = rep(c("a", "b"), each = 200))
latent <- withr::with_seed(1, 1 + (once$arm == "b") + rnorm(400, sd = 0.8))

test_that("values beyond a limit give the estimates of survreg", {
  skip_if_not_installed("survival")
  model <- model_of(once, ~ arm + time)
  model$group[] <- 1L
  below <- latent < 1.3
  regression <- regress(
    model, cbind(pmax(latent, 1.3)), measures = list(censoring = cbind(as.raw(below)))
  )
  theirs <- survival::survreg(
    survival::Surv(pmax(latent, 1.3), !below, type = "left") ~ arm + day, once, dist = "gaussian"
  )
  ours <- arm_gap(model, regression, 0)
  expect_equal(ours$estimate, coef(theirs)[[2]], tolerance = 0.02)
  expect_equal(ours$se, sqrt(vcov(theirs)[2, 2]), tolerance = 0.1)
  expect_equal(parameter(regression, "noise"), theirs$scale^2, tolerance = 0.05)
})

test_that("a soft limit, and yes or no, give the estimates of their likelihoods", {
  model <- model_of(once, ~ arm + time)
  model$group[] <- 1L
  lost <- latent + withr::with_seed(3, rnorm(400, sd = 0.6)) < 1.3
  X <- model.matrix(~ arm + day, once)
  theirs <- optim(c(1, 1, 0, 1), method = "BFGS", function(x) {
    mean <- c(X %*% x[1:3])
    -sum(
      dnorm(latent, mean, abs(x[4]), log = TRUE)[!lost],
      pnorm(1.3, mean, sqrt(x[4]^2 + 0.36), log.p = TRUE)[lost]
    )
  })$par
  measures <- list(censoring = cbind(as.raw(lost), as.raw(2 - lost)), limit_sd = c(0.6, 0))
  regression <- regress(model, cbind(ifelse(lost, 1.3, latent), 0), measures = measures)
  probit <- glm(!lost ~ arm + day, binomial("probit"), once)
  ours <- arm_gap(model, regression, 0)
  expect_equal(c(ours$estimate), c(theirs[2], coef(probit)[[2]]), tolerance = 0.02)
  expect_equal(ours$se[2], sqrt(vcov(probit)[2, 2]), tolerance = 0.1)
  expect_equal(parameter(regression, "noise"), c(theirs[4]^2, 1), tolerance = 0.05)
})

test_that("counts give the estimates of a Poisson log-normal likelihood, by quadrature", {
  model <- model_of(once, ~ arm + time)
  model$group[] <- 1L
  depth <- exp(sin(1:400) - 1)
  counts <- withr::with_seed(2, rpois(400, depth * exp(latent)))
  regression <- regress(
    model, cbind(1 * counts), measures = list(family = 1L, offsets = cbind(log(depth)))
  )
  X <- model.matrix(~ arm + day, once)
  z <- seq(-6, 6, 0.1)
  theirs <- optim(c(1, 1, 0, 1), method = "BFGS", hessian = TRUE, function(x) {
    rates <- depth * exp(outer(c(X %*% x[1:3]), x[4] * z, `+`))
    -sum(log(dpois(counts, rates) %*% dnorm(z)))
  })
  ours <- arm_gap(model, regression, 0)
  expect_equal(ours$estimate, theirs$par[2], tolerance = 0.02)
  expect_equal(ours$se, sqrt(solve(theirs$hessian)[2, 2]), tolerance = 0.1)
  expect_equal(parameter(regression, "noise"), theirs$par[4]^2, tolerance = 0.06)
})

test_that("the levels' and the wander's variances are found", {
  sheet <- design_sheet(60, 0:5)
  wander <- chol(exp(-abs(outer(0:5, 0:5, `-`)) / 5 / 0.25))
  values <- withr::with_seed(1, {
    2 * matrix(rnorm(60 * 100), 60)[sheet$id, ] + rnorm(360 * 100) +
      sqrt(2) * matrix(crossprod(wander, matrix(rnorm(360 * 100), 6)), 360)
  })
  regression <- regress(model_of(sheet, ~ arm * time), values)
  found <- sapply(c("noise", "level", "wander"), function(x) median(parameter(regression, x)))
  expect_equal(unname(found), c(1, 4, 2), tolerance = 0.03)
})

test_that("a test holds its level in the far tail when units differ in one shape only", {
  sheet <- design_sheet(40, 0:4)
  sheet$cage <- (sheet$id - 1) %/% 10 * 2 + sheet$id %% 2 + 1
  for (unit in c("id", "cage")) {
    model <- model_of(sheet, ~ arm * time, cluster = if (unit == "cage") unit)
    values <- design_values(sheet, p = 6000) + withr::with_seed(2, {
      matrix(rnorm(40 * 6000, sd = 0.3), 40)[sheet[[unit]], ] * sheet$day
    })
    regression <- with_moderated_scales(regress(model, unname(values)), numeric(6000))
    p_value <- test_terms(model, regression)[["arm:time"]]$p_value
    expect_near(mean(p_value < 0.05), 0.05, 0.015)
    expect_lt(mean(p_value < 0.002), 0.004)
  }
})

test_that("neither threads, nor a variable's units, nor sparse neighbours change a result", {
  sheet <- design_sheet(12, 0:3)
  values <- design_values(sheet, sheet$day / 4, p = 200)
  p_values <- function(values, ...) {
    tests <- test_variables(design_fit(sheet, values), ~time, ...)$tests
    tests$p_value[match(paste0("G", 1:100), tests$variable)]
  }
  complete <- p_values(values[, 1:100])
  expect_identical(p_values(values[, 1:100], n_cpus = 2), complete)
  rescaled <- p_values(values[, 1:100] * by_column(c(1e4, rep(1, 99)), values[, 1:100]))
  expect_equal(log(rescaled)[-1], log(complete)[-1], tolerance = 0.05)
  values[, 101:200][withr::with_seed(1, runif(4800)) < 0.6] <- NA
  expect_gt(median(log(p_values(values))[1:20]) / median(log(complete[1:20])), 0.9)
})

test_that("a variable's answers owe nothing to those beside it, and every kernel gives them", {
  sheet <- design_sheet(12, c(0, 1, 3, 6))
  model <- model_of(sheet, ~ arm * time)
  values <- unname(design_values(sheet, p = 21))
  counts <- seq_len(21) > 12
  values[, counts] <- round(exp(values[, counts] + by_column(-2:6, values)))
  censoring <- 1L * (values < -0.5 & col(values) %in% 9:12)
  values[censoring > 0] <- -0.5
  values[seq(1, length(values), 29)] <- NA
  values[, 2] <- NA
  answers <- function(k = 1:21, n_threads = 1) {
    measures <- list(family = 0:1, censoring = as.raw(censoring))
    regression <- regress(model, values, 1L + counts, measures, n_threads)
    answer <- ask(model, some_of(regression, k), term_questions(model), n_threads)[["arm:time"]]
    do.call(cbind, answer[answer_parts])
  }
  together <- answers()
  expect_identical(which(is.na(together[, 1])), 2L)
  expect_identical(answers(n_threads = 2), together)
  expect_identical(answers(c(20, 3, 10)), together[c(20, 3, 10), ])
  for (kernel in c("portable", "avx2")) {
    withr::local_options(bayesSYNC.kernel = kernel)
    expect_equal(answers(), together, tolerance = 1e-5)
  }
})
