# How labels are coded, and who is seen when, must not change what is found.

test_that("a group that leaves early or is seen once spoils nothing, in any order of levels", {
  sheet <- design_sheet(40, c(0, 7, 14, 28), c("early", "once", "b", "c"))
  sheet <- sheet[sheet$day <= c(early = 7, once = 0, b = 28, c = 28)[sheet$arm], ]
  fit <- design_fit(sheet, design_values(sheet, 2 * (sheet$arm == "c" & sheet$day > 7)))
  tests_with <- function(...) {
    fit$data$annotations$arm <- factor(fit$data$annotations$arm, ...)
    test_variables(fit, ~ arm * time)
  }
  tests <- tests_with(c("early", "once", "b", "c"))
  expect_gte(n_found(tests, "arm:time"), 20)
  withr::local_options(contrasts = c("contr.sum", "contr.helmert"))
  other <- tests_with(c("c", "once", "early", "b"), ordered = TRUE)
  expect_equal(other$tests[1:4], tests$tests[1:4], tolerance = 1e-6)

  changes <- effect_contrasts(tests, c(7, 28), 0)
  expect_near(planted_estimates(changes, "c - b"), c(0, 2), 0.2)
  expect_identical(is.na(planted_estimates(changes, "b - early")), c(FALSE, TRUE))
  expect_true(all(is.na(planted_estimates(changes, "b - once"))))
  expect_near(planted_estimates(changes, "average"), c(0, 1), 0.15)
  gaps <- effect_contrasts(test_variables(fit, ~arm), 0)
  expect_near(c(planted_estimates(gaps, "c - b"), planted_estimates(gaps, "once - c")), 0, 0.3)
})

sheet <- design_sheet(24, c(0, 1, 3, 7, 14, 28))
sheet$treated <- 1 * (sheet$arm == "b")
sheet$dose <- sheet$id %% 4
sheet$visit <- paste0("V", sheet$day)
sheet$late <- sheet$day > 5
peak <- 2 * sheet$treated * (sheet$day == 7)
fit <- design_fit(sheet, design_values(sheet, peak))
tests <- test_variables(fit, ~ arm * time)

test_that("a peak stays at its visit, and the table of tests says where and how large", {
  changes <- effect_contrasts(tests, c(1, 3, 7, 14), 0)
  expect_near(planted_estimates(changes, "b - a"), c(0, 0, 2, 0), 0.2)
  found <- head(tests$tests[tests$tests$term == "arm:time", ], 15)
  expect_true(all(found$peak_time == 7 & found$contrast == "b - a"))
  own <- subset(effect_contrasts(tests, 7, 0), contrast == "b - a")
  expect_equal(found$estimate, own$estimate[match(found$variable, own$variable)])
  factor <- effect_contrasts(factor_effects(fit, ~ arm * time), c(1, 3, 7, 14), 0)
  expect_identical(factor$p_value[factor$contrast == "b - a"] < 0.001, 1:4 == 3)
})

test_that("four subjects at eighty visits get the mean at each", {
  sheet <- design_sheet(4, 1:80)
  values <- design_values(sheet, 3 * (sheet$day == 40), p = 20)
  changes <- effect_contrasts(test_variables(design_fit(sheet, values), ~time), 39:41, 1)
  expect_near(planted_estimates(changes, "average"), c(0, 3, 0), 0.3)
})

test_that("an explicit df is obeyed", {
  line <- effect_contrasts(test_variables(fit, ~ arm * time, df = 2), c(1, 3, 7, 14, 28), 0)
  place <- curve_time(tests$data, c(1, 3, 7, 14, 28))
  expect_equal(sd(planted_estimates(line, "b - a") / place), 0)
  expect_error(test_variables(fit, ~arm, df = 101), "df")
})

test_that("irregular visits get the flexibility that their data support", {
  sheet <- design_sheet(30, 1:20)
  sheet$day <- withr::with_seed(1, runif(600))
  changes_of <- function(effect) {
    tests <- test_variables(design_fit(sheet, design_values(sheet, effect)), ~time)
    effect_contrasts(tests, c(13, 15) / 28, 0.5)
  }
  waves <- changes_of(sin(14 * pi * sheet$day))
  expect_near(planted_estimates(waves, "average"), c(1, -1), 0.2)
  expect_lt(mean(changes_of(sheet$day)$se[1:20]), mean(waves$se[1:20]) / 2)
})

test_that("short stretches give a gap between groups as precisely as a plain mixed model", {
  sheet <- design_sheet(80, 0:2)
  sheet$day <- round(1.5 * sheet$day + withr::with_seed(1, runif(80, 0, 25))[sheet$id])
  values <- design_values(sheet, sheet$day / 15 + (sheet$arm == "b"))
  tests <- test_variables(design_fit(sheet, values, time_zero = "given"), ~ arm * time)
  expect_gte(n_found(tests, "time"), 17)
  gaps <- subset(effect_contrasts(tests, 14), contrast == "b - a")
  expect_lt(median(gaps$se), 1.3 * sqrt((0.49 + 0.25 / 3) / 20))
})

test_that("leaving after a low value makes no change, and the rows say that readings disagree", {
  sheet <- design_sheet(300, 0:3)
  values <- design_values(sheet, withr::with_seed(2, rnorm(300)[sheet$id] + rnorm(1200)))
  stays <- ave(values[, 1] > -0.3, sheet$id, FUN = function(x) c(TRUE, head(cumprod(x), -1))) > 0
  tests <- test_variables(design_fit(sheet[stays, ], values[stays, ]), ~time)
  expect_equal(n_found(tests, "time"), 0)
  expect_gt(mean(effect_contrasts(tests, 3, 0)$disagree[1:20]), 0.8)
})

test_that("a group that took no part is named, and so is a batch that was left out", {
  sheet <- rbind(design_sheet(24, 0:2), data.frame(day = 0, id = 25:30, arm = "healthy"))
  sheet$plate <- ifelse(xor(sheet$arm == "b", sheet$id %in% 1:4), "p1", "p2")
  fit <- design_fit(sheet, design_values(sheet, 3 * (sheet$plate == "p1")))
  expect_message(
    expect_warning(test_variables(fit, ~ arm * time), "\"plate\" could account.*\"arm\""),
    "\"healthy\" took no part in \"arm:time\""
  )
  fit <- design_fit(sheet, design_values(sheet, 3 * (sheet$arm == "b")))
  expect_no_warning(quietly(test_variables(fit, ~ arm * time)))
})

test_that("a label of 0 and 1 is two groups, and any other number has a slope", {
  coded <- test_variables(fit, ~ treated * time)
  expect_equal(coded$tests$p_value, tests$tests$p_value)
  expect_near(planted_estimates(effect_contrasts(coded, 7, 0), "1 - 0"), 2, 0.2)
  fit <- design_fit(sheet, design_values(sheet, 0.5 * sheet$dose * (sheet$day == 7)))
  slopes <- effect_contrasts(quietly(test_variables(fit, ~ dose * time)), c(3, 7), 0)
  expect_near(planted_estimates(slopes, "dose"), c(0, 0.5), 0.1)
})

test_that("a label that names the times stands for time, or is dropped beside it", {
  expect_message(named <- test_variables(fit, ~ arm * visit), "stands for time")
  expect_near(effect_contrasts(named, 7, 0)$estimate, effect_contrasts(tests, 7, 0)$estimate, 1e-4)
  expect_gte(n_found(named, "arm:visit"), 20)
  expect_message(both <- test_variables(fit, ~ arm * time + late), "Dropped \"late\"")
  expect_equal(both$tests, tests$tests)
})

test_that("time in a formula is the study's, whatever else is called that", {
  fit$data$visit_annotations$time <- sin(seq_len(nrow(sheet)))
  expect_message(same <- test_variables(fit, ~ arm * time), "study's time, \"day\"")
  expect_equal(same$tests, tests$tests)
  expect_setequal(test_variables(fit, ~ day + time)$tests$term, c("day", "time"))
})

test_that("what cannot be tested is said so, and never reads as none found", {
  fit$data$annotations$lone <- 1:24 == 1
  expect_warning(lone <- test_variables(fit, ~lone), "Cannot test \"lone\".*one subject")
  expect_output(print(lone), "lone: could not be tested")
  expect_match(variables_text(list(effects = lone, tests = lone)), "cannot test")
})

test_that("change is measured within subjects, though the sick are followed longer", {
  sheet <- design_sheet(90, 0:7, c("sick", "well", "well"))
  sheet <- sheet[sheet$arm == "sick" | sheet$day <= sheet$id %% 2, ]
  course <- 2 * (sheet$arm == "sick") + withr::with_seed(1, rnorm(nrow(sheet), sd = 0.7))
  fit <- design_fit(sheet, design_values(sheet, course))
  tests <- test_variables(fit, ~time)
  expect_equal(n_found(tests, "time") + n_found(factor_effects(fit, ~time), "time"), 0)
  expect_output(print(tests), "measured within subjects")
})

test_that("animals that are sampled once are compared between subjects", {
  sheet <- data.frame(id = 1:60, day = rep(c(0, 4, 8), each = 20), arm = c("a", "b"))
  values <- design_values(sheet, 2 * (sheet$arm == "b" & sheet$day == 8))
  fit <- suppressWarnings(design_fit(sheet, values), "bayesSYNC_warning_design")
  tests <- test_variables(fit, ~ arm * time)
  expect_output(print(tests), "measured between subjects")
  own <- effect_contrasts(tests, 8, 0, by = "arm")
  planted <- own$variable %in% paste0("G", 1:20)
  expect_near(tapply(own$estimate, list(planted, own$group), mean), c(0, 0, 0, 2), 0.25)
})

test_that("a covariate that varies by visit has its effects within and between subjects apart", {
  sheet <- design_sheet(40, 0:3)
  usual <- withr::with_seed(2, rnorm(40))[sheet$id]
  sheet$weight <- usual + withr::with_seed(3, rnorm(160, sd = 0.5))
  fit <- design_fit(sheet, design_values(sheet, 1.5 * ave(sheet$weight, sheet$id)))
  tests <- test_variables(fit, ~ weight + time)
  expect_equal(n_found(tests, "weight"), 0)
  expect_gte(n_found(tests, "weight (between subjects)"), 20)
  slopes <- effect_contrasts(tests, 0)
  expect_near(planted_estimates(slopes, "weight"), 0, 0.1)
  expect_near(planted_estimates(slopes, "weight (between subjects)"), 1.5, 0.1)
})

test_that("forty levels are tested, and a model beyond the memory is refused at once", {
  sheet <- design_sheet(160, 0:2, paste0("site", 1:40))
  fit <- design_fit(sheet, design_values(sheet, 5 * (sheet$id %% 40 == 7) * sheet$day, p = 22))
  tests <- test_variables(fit, ~ arm * time)
  expect_gte(n_found(tests, "arm:time"), 20)
  expect_match(tests$tests$contrast[tests$tests$term == "arm:time"][1], "site7\\b")
  withr::local_options(bayesSYNC.max_gb = 0.005)
  expect_error(test_variables(fit, ~ arm * time), class = "bayesSYNC_error_limit")
})
