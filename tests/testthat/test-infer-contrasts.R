# Three balanced arms. The factor rises by 1 on day 1 in everyone, and by 1.5 on day 7 in arm c.
study <- arm_study(1, p = 30, N = 60, days = c(0, 1, 3, 7))
sheet <- transform(study$sheet, arm = letters[1:3][as.integer(factor(id)) %% 3 + 1])
study$sheet <- sheet
study$Y[, 1:15] <- study$Y[, 1:15] + (sheet$day == 1) + 1.5 * (sheet$day == 7 & sheet$arm == "c")
fit <- robust_fit(read_arms(study), Q = 2)
effects <- factor_effects(fit, ~ arm * time)
tests <- test_variables(fit, ~ arm * time)

test_that("a factor's course includes the shared response, and arms are compared in pairs", {
  expect_lt(factor_effects(fit, ~time)$tests$p_value, 1e-6)
  expect_identical(effects$tests$p_value < 0.001, effects$tests$term != "arm")
  table <- effect_contrasts(effects, c(1, 7), baseline = 0)
  expect_identical(names(table)[1:7], c(
    "factor", "contrast", "time", "estimate", "se", "p_value", "p_adjusted"
  ))
  expect_identical(table$contrast, rep(c("average", "b - a", "c - a", "c - b"), each = 2))
  unit <- mean((coef(fit) * fit$sd_mean_across_subjects)[1:15])
  expect_lt(max(abs(unit * table$estimate - c(1, 0.5, 0, 0, 0, 1.5, 0, 1.5))), 0.3)
  expect_equal(table$estimate[7:8], table$estimate[5:6] - table$estimate[3:4])
  curves <- plot(fit, "groups", "arm")$data
  course <- tapply(curves$estimate, curves$time, mean)
  expect_equal(unit * unname(course["1"] - course["0"]), 1, tolerance = 0.2)
  draw(plot(table))
})

test_that("contrasts of variables agree with lme4 and emmeans on a balanced design", {
  skip_if_not_installed("lme4")
  skip_if_not_installed("emmeans")
  ours <- effect_contrasts(tests, 7, baseline = 0)
  for (gene in c("G1", "G2")) {
    table <- data.frame(sheet, y = study$Y[, gene], visit = factor(sheet$day))
    grid <- emmeans::emmeans(
      lme4::lmer(y ~ arm * visit + (1 | id), table), ~ arm * visit, lmer.df = "asymptotic",
      data = table
    )
    change <- function(arms) c(-arms, rep(0, 6), arms)
    theirs <- summary(emmeans::contrast(grid, list(
      average = change(rep(1 / 3, 3)), ba = change(c(-1, 1, 0)), ca = change(c(-1, 0, 1)),
      cb = change(c(0, -1, 1))
    )))
    own <- ours[ours$variable == gene, ]
    expect_equal(own$estimate, theirs$estimate, tolerance = 1e-6)
    expect_equal(own$se, theirs$SE, tolerance = 0.3)
  }
})

test_that("contrasts without a baseline are differences of means, and a void change is zero", {
  table <- effect_contrasts(tests, 7)
  means <- apply(study$Y[sheet$day == 7, ], 2, tapply, sheet$arm[sheet$day == 7], mean)
  expect_equal(table$estimate[table$contrast == "c - a"], unname(means["c", ] - means["a", ]))
  expect_equal(table$estimate[table$contrast == "average"], unname(colMeans(means)))
  expect_true(all(effect_contrasts(effects, 3, 3)$estimate == 0))
})

test_that("bad requests for contrasts name their cause", {
  expect_error(effect_contrasts(effects), "`time`")
  expect_error(effect_contrasts(effects, 50), "`time`")
  expect_error(effect_contrasts(effects, 1, c(0, 3)), "one time")
  expect_error(effect_contrasts(fit, 1), "factor_effects")
  expect_error(effect_contrasts(factor_effects(fit, ~arm, df = 1), 7, 0), "No effect changes")
})

test_that("`by` gives each group's own change, and comparisons within a level", {
  own <- effect_contrasts(tests, 7, baseline = 0, by = "arm")
  means <- apply(study$Y, 2, tapply, sheet[c("arm", "day")], mean)
  expect_identical(unique(paste(own$contrast, own$group)), paste("average", letters[1:3]))
  expect_equal(own$estimate, c(t(means[10:12, ] - means[1:3, ])))
  expect_setequal(plot(own)$data$factor, paste0("average in ", letters[1:3], ", at 7"))

  sex <- c("f", "m")[1 + (1:60 > 30)]
  fit <- add_annotations(fit, data.frame(subject = fit$data$subjects, sex))
  table <- effect_contrasts(test_variables(fit, ~ arm * sex * time), 7, by = "sex")
  rows <- sheet$day == 7 & rep(sex, each = 4) == "m"
  expect_equal(
    subset(table, contrast == "arm: c - a" & group == "m" & variable == "G1")$estimate,
    mean(study$Y[rows & sheet$arm == "c", 1]) - mean(study$Y[rows & sheet$arm == "a", 1])
  )
  expect_error(effect_contrasts(tests, 7, by = "sex"), "label of groups.*\"arm\"")
})

test_that("a factor's contrast comes with that of its leading members", {
  table <- effect_contrasts(effects, 1, baseline = 0)
  members <- rowMeans(scale(study$Y[, 1:15]))
  change <- mean(members[sheet$day == 1] - members[sheet$day == 0])
  expect_equal(table$members[1], change, tolerance = 0.02)
})
