test_that("a count's working value has the same mean at every depth", {
  counts <- matrix(0:2000, 4, 2001, byrow = TRUE)
  kept <- c(0.02, 0.3, 1, 1.8)
  for (rate in c(0.05, 1, 20)) {
    means <- rowSums(thinned_logs(counts, kept) * dpois(counts, rate / kept))
    expect_equal(means, rep(sum(digamma(0:2000 + 1) * dpois(0:2000, rate)), 4), tolerance = 1e-3)
  }
})

sheet <- design_sheet(30, 0:3)

count_fit <- function(rate, ...) {
  rate[] <- withr::with_seed(1, rpois(length(rate), rate))
  design_fit(sheet, rate, family = "counts", ...)
}

test_that("fold changes are unbiased from near zero, and come in log2", {
  rate <- exp(design_values(sheet, 12 * (sheet$day == 1), noise = 0.2) / 3)
  rate <- rate * by_column(rep(c(0.5, 100), c(20, 40)), rate)
  changes <- effect_contrasts(test_variables(count_fit(rate, depth = 1), ~time), 1, 0)
  expect_near(planted_estimates(changes, "average"), 4, 0.2)
  expect_gt(mean(abs(changes$estimate - 4)[1:20] < 2 * changes$se[1:20]), 0.75)
  expect_equal(changes$log2_fold_change, changes$estimate / log(2))
})

test_that("later visits that are shallower make no change in patchy taxa", {
  withr::local_seed(1)
  depth <- ifelse(sheet$day > 1, 1, 10)
  carried <- matrix(runif(30 * 200) < 0.5, 30)[sheet$id, ]
  rate <- depth * carried * exp(design_values(sheet, p = 200) + rep(rnorm(200), each = 120))
  tests <- test_variables(count_fit(rate, depth = depth), ~time)
  changes <- effect_contrasts(tests, 3, 0)
  expect_lt(max(mean(tests$tests$p_value < 0.05), mean(changes$p_value < 0.05)), 0.09)
  expect_gt(min(changes$p_adjusted), 0.05)
})

test_that("a taxon that appears is found, and has not changed between two visits with no reads", {
  rate <- exp(3 + design_values(sheet, p = 20))
  rate[, 1] <- 200 * (sheet$day == 2)
  rate[sheet$day == 0, 2] <- 0
  tests <- test_variables(count_fit(rate, depth = 1), ~time)
  expect_setequal(tests$tests$variable[tests$tests$p_adjusted < 1e-3], c("G1", "G2"))
  changes <- subset(effect_contrasts(tests, 1:2, 0), variable == "G1")
  expect_near(changes$estimate, c(0, log(200 * 30)), 0.3)
  expect_identical(changes$p_value < 1e-8, c(FALSE, TRUE))
})

test_that("taxa that few subjects carry, in bursts, make no change", {
  withr::local_seed(1)
  sheet <- design_sheet(20, 1:15)
  sheet$day <- runif(300)
  counts <- exp(-5 + 4 * matrix(rnorm(20 * 60), 20)[sheet$id, ] + 2 * rnorm(300 * 60))
  counts[] <- rpois(length(counts), counts)
  counts[, 1] <- (sheet$id == 1) * rpois(300, 50 * rexp(300))
  colnames(counts) <- paste0("G", 1:60)
  tests <- test_variables(design_fit(sheet, counts, family = "counts", depth = 1), ~time)
  expect_equal(n_found(tests, "time"), 0)
  lone <- which(colSums(rowsum(counts, sheet$id) > 0)[tests$variables$variable] == 1)
  answer <- ask(tests$model, tests$regression, term_questions(tests$model))$time
  expect_near(stats::na.omit(judged(answer, tests$regression)$df[lone]), 2, 1.001)
  variances <- parameter(tests$regression, "noise") * (1 + parameter(tests$regression, "wander"))
  expect_gt(median(variances, na.rm = TRUE), 1.5)
})

test_that("a partly censored effect is whole, and one from beyond the limit is a bound", {
  values <- design_values(sheet, sheet$day == 3)
  values[, 21] <- ifelse(sheet$day == 3, values[, 21] + 2, -8)
  fit <- design_fit(sheet, values, lower_limit = -0.3)
  changes <- effect_contrasts(test_variables(fit, ~time), 3, 0)
  whole <- which(!changes$bound[1:20])
  expect_gt(length(whole), 15)
  expect_near(mean(changes$estimate[whole]), 1, 0.08)
  expect_true(changes$bound[21])
  least <- mean(values[sheet$day == 3, 21]) + 0.3
  expect_true(changes$estimate[21] > least && changes$estimate[21] < least + 3)
  expect_lt(changes$p_value[21], 1e-8)
})

test_that("limits that differ between visits make no change", {
  values <- design_values(sheet)
  limits <- matrix(ifelse(sheet$day > 1, 0, -1), 120, 60, dimnames = list(NULL, colnames(values)))
  values[, 1] <- c(4, rep(-5, 119)) # the fit takes its one value for an outlier
  data <- sync_data(values, sheet$id, sheet$day, lower_limit = limits)
  expect_equal(n_found(test_variables(robust_fit(data, Q = 1), ~time), "time"), 0)
})

test_that("a lone outlier is left out, and one that a group shares is kept", {
  sheet <- design_sheet(30, 0:4, c("a", "a", "a", "a", "b"))
  values <- design_values(sheet, noise = 0.3)
  values[, 1] <- values[, 1] + 6 * (sheet$arm == "b" & sheet$day == 2)
  values[, 2] <- values[, 2] + 0.3 * sheet$day
  values[5, 2] <- -40
  fit <- design_fit(sheet, values)
  expect_gte(sum(outliers(fit)$variable == "G1"), 4)
  tests <- test_variables(fit, ~ arm * time)
  changes <- effect_contrasts(tests, c(2, 4), 0)
  expect_near(subset(changes, variable == "G1" & contrast == "b - a")$estimate, c(6, 0), 0.5)
  expect_near(subset(changes, variable == "G2" & contrast == "average")$estimate, c(0.6, 1.2), 0.25)
  expect_identical(tests$tests$variable[tests$tests$term == "arm:time"][1], "G1")
})
