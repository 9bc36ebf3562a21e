wave <- function(t) 1.5 * sin(4 * pi * t)
trial <- trial_cohort(1, wave)
trial_fit <- robust_fit(trial$data, Q = 2)
first <- trial_factor(trial_fit, trial)
effects <- factor_effects(trial_fit, ~ arm + age)

test_that("an effect that reverses is found, with its shape, where both arms have data", {
  expect_equal(unlist(effects$tests[1, 1:2]), c(factor = first$name, term = "arm"))
  expect_equal(sum(effects$tests$p_adjusted < 0.01), 1)
  curve <- subset(effects$curves, factor == first$name & term == "armdrug")
  expect_true(all(is.na(curve$estimate[curve$time > 0.65])))
  truth <- wave(curve$time) / first$unit
  expect_gt(mean(curve$lwr < truth & truth < curve$upr, na.rm = TRUE), 0.9)
  shared <- curve$time >= 0.05 & curve$time <= 0.5
  expect_gt(cor(curve$estimate[shared], truth[shared]), 0.9)
  expect_output(print(effects), "arm")
  expect_equal(nrow(tidy(effects)), 4)
  expect_identical(as.data.frame(effects), tidy(effects))
  by_arm <- effects$tests[effects$tests$term == "arm", ]
  expect_equal(by_arm$p_adjusted, p.adjust(by_arm$p_value, "BH"))
})

test_that("a plain difference costs little power beside its own test", {
  cohort <- trial_cohort(2, function(t) 1.5 + 0 * t)
  fit <- robust_fit(cohort$data, Q = 2)
  best <- function(df) factor_effects(fit, ~arm, df = df)$tests$p_value[1]
  expect_lte(best(5), 3.001 * best(1))
  expect_lt(best(5), 0.01)
})

test_that("effects carry through the loadings unshrunk, though one arm is followed longer", {
  times <- c(0.125, 0.375)
  gains <- vapply(1:3, function(seed) {
    cohort <- trial_cohort(seed, function(t) 4 * wave(t)) # large, so that chance plays no part
    effects <- factor_effects(robust_fit(cohort$data, Q = 2), ~arm)
    carried <- quietly(variable_effects(effects, paste0("variable_", 1:20), time = times))
    loadings <- cohort$B[match(carried$variable, colnames(cohort$data$values)), 1]
    truth <- 4 * wave(carried$time) * loadings
    sum(carried$estimate * truth) / sum(truth^2)
  }, 1)
  expect_equal(mean(gains), 1, tolerance = 0.15)
})

test_that("tests do not depend on a covariate's unit or a factor's sign", {
  fit <- flip_factor(trial_fit, 1)
  fit$data$annotations$age <- 12 * fit$data$annotations$age + 7
  expect_equal(factor_effects(fit, ~ arm + age)$tests[1:6], effects$tests[1:6], tolerance = 1e-5)
})

test_that("every model takes interactions and labels of visits", {
  for (model in models) {
    fit <- quick_fit(trial$data, model = model, Q = 2)
    tests <- factor_effects(fit, ~ arm * age + plate, factors = 1)$tests
    expect_setequal(tests$term, c("arm", "age", "plate", "arm:age"))
    expect_false(anyNA(tests$p_value))
  }
})

test_that("labels that cannot be used are named", {
  expect_error(factor_effects(trial_fit, ~sex), "\"sex\", which is not among")
  fit <- trial_fit
  fit$data$annotations$twin <- fit$data$annotations$arm
  expect_warning(factor_effects(fit, ~ arm + twin), "Cannot test")
  fit$data$annotations$age[1:2] <- NA
  expect_message(factor_effects(fit, ~age), "of 2 subjects with no \"age\"")
})

test_that("a plate is found, and ordered groups get a trend", {
  cohort <- sparse_cohort(1, N = 30, p = 60, plates = 3)
  found <- test_association(robust_fit(cohort$data), "plate")
  expect_lt(found$p_adjusted[1], 1e-6)
  score <- trial_fit$list_Zeta_hat[[1]][, 1]
  grades <- data.frame(subject = 1:80, grade = cut(score, 4, ordered_result = TRUE))
  expect_match(test_association(trial_fit, grades)$test[1], "trend")
})

test_that("factor values rebuild the fitted values of the paper's model", {
  fit <- small_fits$paper
  values <- factor_values(fit)
  loadings <- coef(fit) * fit$sd_mean_across_subjects
  means <- predict(fit, small_subject, small_time, type = "mean")
  shared <- matrix(values$value, ncol = ncol(loadings)) %*% t(loadings)
  expect_equal(shared + means, fitted(fit), tolerance = 1e-3, ignore_attr = TRUE)
})

test_that("effects, tests and groups are drawn", {
  curve <- subset(effects$curves, factor == first$name & term == "age")
  expect_equal(plot(effects, factors = first$name, terms = "age")$data$estimate, curve$estimate)
  draw(plot(effects, variables = "variable_1"))
  draw(plot(test_association(trial_fit)))
  draw(plot(trial_fit, "groups", colour_by = "plate"))
  draw(plot(cross_validate(small$data, "paper", Q = 1, L = 1, folds = 2)))
})

test_that("a group of one subject has no curve, and is still drawn", {
  fit <- add_annotations(trial_fit, data.frame(subject = 1:80, lone = 1:80 == 1))
  expect_warning(effects <- factor_effects(fit, ~lone), "rests on one subject")
  expect_true(all(is.na(c(effects$tests$p_value, effects$curves$estimate))))
  draw(plot(effects))
  draw(plot(fit, "groups", colour_by = "lone"))
})

test_that("the names and order of levels change no test", {
  study <- arm_study(10)
  arm <- replace(study$sheet$arm, 1:5, "lone")
  values <- study$Y + outer(1.5 * (arm == "treated") * study$sheet$day / 100, 1:60 <= 15)
  rows <- -which(arm == "treated" & study$sheet$day == 100)[1:9]
  labels <- list(site = rep(c("x", "y", "y", "x"), each = 5, length.out = 200))
  fit <- robust_fit(read_arms(study, values, labels = labels, rows = rows), Q = 1)
  tests_with <- function(levels, ...) {
    fit$data$annotations$arm <- factor(arm[seq(1, 200, 5)], levels, ...)
    quietly(factor_effects(fit, ~ arm * site))$tests[1:4]
  }
  expected <- tests_with(c("control", "treated", "lone"))
  expect_lt(expected$p_value[expected$term == "arm"], 0.01)
  expect_equal(tests_with(c("lone", "treated", "control")), expected, tolerance = 1e-5)
  numbered <- tests_with(c("treated", "lone", "control"), labels = 3:1, ordered = TRUE)
  expect_equal(numbered, expected, tolerance = 1e-5)
})

test_that("a difference in the factor's own narrow shape is found, and not shrunk away", {
  cohort <- simulate_cohort(seed = 1)
  fit <- robust_fit(cohort$data, Q = 2)
  effects <- factor_effects(fit, ~group, factors = 1, time = 0.45)
  expect_lt(effects$tests$p_value, 1e-5)
  smooth <- predict(fit, cohort$data$subjects, 0.45, type = "factor")[, 1]
  truth <- unname(diff(tapply(smooth, cohort$data$annotations$group, mean)))
  expect_true(effects$curves$lwr < truth && truth < effects$curves$upr)
})

test_that("group curves stay among their points where a factor jumps", {
  withr::local_seed(1)
  subject <- rep(1:60, each = 4)
  time <- rep(c(2, 4, 6, 12), 60)
  late <- ifelse(time == 12, 2 + 2 * rnorm(60)[subject], -3)
  rate <- exp(cbind(matrix(late, 240, 15), matrix(3, 240, 15)) + rnorm(240 * 30, sd = 0.7))
  data <- sync_data(
    matrix(rpois(240 * 30, rate), 240), subject, time, family = "counts", depth = 1000,
    annotations = data.frame(subject = 1:60, arm = c("a", "b", "c"))
  )
  fit <- robust_fit(data, Q = 1)
  plot <- plot(fit, "groups", colour_by = "arm")
  curves <- subset(plot$data, time <= 6)
  points <- range(subset(plot$layers[[1]]$data, time <= 6)$estimate)
  expect_true(all(curves$estimate >= points[1] & curves$estimate <= points[2]))
})
