study <- trial_study(1, N = 40, p = 300)
fit <- robust_fit(study$data, Q = 3)
tests <- test_variables(fit, ~ arm * time)

test_that("variables that change are found, in or out of a factor, and the rest are not", {
  expect_named(tests$tests, c(
    "variable", "term", "p_value", "p_adjusted", "contrast", "peak_time", "estimate", "expected",
    "disagree"
  ))
  expect_setequal(tests$tests$term, c("arm", "time", "arm:time"))
  by_arm <- tests$tests[tests$tests$term == "arm:time", ]
  expect_equal(by_arm$p_adjusted, p.adjust(by_arm$p_value, "BH"))
  found <- discoveries(term_p_values(tests), study$affected)
  expect_gt(found[["power"]], 0.7)
  expect_lt(found[["FDR"]], 0.15)
  responds <- seq_len(300) %% 3 == 0
  found <- discoveries(term_p_values(tests, "time")[-(1:30)], responds[-(1:30)])
  expect_gt(found[["power"]], 0.9)
  expect_lt(found[["level"]], 0.1)
  expect_output(print(tests), "arm:time: [0-9]+ with an adjusted p-value under 0.05, most of all G")
  expect_identical(tidy(tests), tests$tests)
})

test_that("the level holds with few subjects, counts, limits, missing cells and irregular visits", {
  cases <- list(
    list(N = 12), list(family = "counts"), list(family = "limits"), list(missing = 0.1),
    list(irregular = TRUE)
  )
  levels <- vapply(seq_along(cases), FUN.VALUE = 1, function(k) {
    data <- quietly(do.call(trial_study, c(k, cases[[k]], p = 300, size = 0))$data)
    mean(term_p_values(test_variables(robust_fit(data, Q = 2), ~ arm * time)) < 0.05)
  })
  expect_lt(max(levels), 0.1)
  expect_true(mean(levels) > 0.02 && mean(levels) < 0.07)
})

# The p-values of arm:time that favour no learned shape.
plain_p_values <- function(regression, model) test_terms(model, regression)[["arm:time"]]$p_value

test_that("learning the shapes that discoveries share finds more of them", {
  n_found <- sapply(1:3, function(seed) {
    study <- trial_study(seed, N = 24, p = 500, size = 2.2, shape = "peak")
    tests <- test_variables(robust_fit(study$data, Q = 2), ~ arm * time)
    first <- plain_p_values(tests$regression, tests$model)
    colSums(apply(cbind(first, term_p_values(tests)), 2, p.adjust, "BH")[study$affected, ] < 0.05)
  })
  expect_gt(sum(n_found[2, ]), sum(n_found[1, ]))
})

test_that("with few subjects, moderation finds more and keeps the level", {
  rates <- sapply(1:8, simplify = "array", function(seed) {
    study <- trial_study(seed, N = 12, size = 2.9)
    tests <- test_variables(robust_fit(study$data, Q = 3), ~ arm * time)
    alone <- tests$regression[names(tests$regression) != "trend"]
    p_values <- lapply(list(tests$regression, alone), plain_p_values, tests$model)
    sapply(p_values, discoveries, study$affected)
  })
  rates <- rowMeans(rates, dims = 2)
  expect_gt(rates["power", 1], rates["power", 2] + 0.03)
  expect_lt(rates["level", 1], 0.065)
})

test_that("the size to expect is nearer to the truth than the estimate", {
  sheet <- design_sheet(6, 0:1)
  tests <- test_variables(design_fit(sheet, design_values(sheet, sheet$day, p = 300)), ~time)
  changes <- effect_contrasts(tests, 1, 0)
  errors <- colMeans((changes[c("estimate", "expected")] - (1:300 <= 20))^2)
  expect_lt(errors[[2]], 0.5 * errors[[1]])
  expect_equal(with(tests$tests, expected[match(changes$variable, variable)]), changes$expected)
})

test_that("a group of four borrows few degrees of freedom", {
  labelled <- add_annotations(fit, data.frame(subject = 1:40, few = 1:40 %% 10 == 0))
  expect_lt(max(effect_contrasts(test_variables(labelled, ~few), 0)$df), 25)
  expect_gt(min(effect_contrasts(tests, 0)$df), 35)
})

test_that("a band and a contrast of one estimate have one error", {
  band <- subset(variable_effects(tests, c("G1", "G50"), time = 4), term == "armtreated")
  gap <- subset(effect_contrasts(tests, 4), variable %in% band$variable & contrast != "average")
  expect_equal(band$upr, gap$estimate + qt(0.975, gap$df) * gap$se)
})

test_that("moderation agrees with limma's", {
  skip_if_not_installed("limma")
  variance <- withr::with_seed(1, 8 / rchisq(50000, 8) * rchisq(50000, 6) / 6)
  ours <- variance_prior(variance, rep(6, 50000), matrix(1, 50000))
  theirs <- limma::fitFDist(variance, 6)
  expect_equal(c(ours$variance[1], ours$df), c(theirs$scale, theirs$df2), tolerance = 0.01)
})

test_that("variable_effects() gives the whole effect", {
  whole <- variable_effects(tests, paste0("G", 1:30), time = c(0, 6))
  gap <- with(whole[whole$term == "armtreated", ], estimate[time == 6] - estimate[time == 0])
  means <- apply(study$data$values[, 1:30], 2, tapply, study$sheet[c("arm", "time")], mean)
  expect_gt(cor(gap, colSums(c(1, -1, -1, 1) * means[c(1, 2, 9, 10), ])), 0.85)
  expect_equal(mean(gap), 1.5 * exp(-0.7), tolerance = 0.25)
})

test_that("what the design cannot tell apart is an error that says so", {
  expect_error(test_variables(fit, ~time, df = 1), "Cannot test \"time\"")
  arms <- arm_study(1, p = 20)
  nested <- robust_fit(read_arms(arms, labels = list(plate = arms$sheet$arm)), 1, adjust = ~plate)
  expect_error(suppressWarnings(test_variables(nested, ~ arm * time)), "adjusted for")
  expect_error(test_variables(fit, ~ dose * time), "dose")
  expect_error(test_variables(fit, ~1), "must be a formula of annotations")
})

test_that("the tests are drawn as curves and as a volcano", {
  curves <- plot(tests, variables = c("G1", "G3"))
  expect_setequal(curves$data$group, c("control", "treated"))
  draw(curves)
  draw(plot(tests, "volcano"))
  expect_error(plot(tests, variables = "absent"), "absent")
})

test_that("a number per visit is tested as it would be as a variable", {
  data <- simulate_cohort(seed = 1)$data
  visits <- data.frame(
    subject = data$subjects[data$subject], time = data$time, load = exp(data$values[, 1])
  )
  visits$load[3] <- NA
  fit <- add_annotations(robust_fit(data[, -1], Q = 1), visits)
  tests <- quietly(test_variables(fit, log(load) ~ group * time))
  alone <- test_variables(robust_fit(data[-3, 1], Q = 1), ~ group * time)
  expect_equal(tests$tests[-1], alone$tests[-1])
  expect_equal(effect_contrasts(tests, 0.5)$variable[1], "log(load)")
  draw(plot(tests))
  expect_error(test_variables(fit, group ~ time), "a number per visit, unlike \"group\"")
  expect_error(test_variables(fit, weight ~ time), "not among the annotations")
})
