# Eight cages of five mice. Cage mates share levels and drift, and a diet is given by cage.
mice <- design_sheet(40, 0:4)
mice$cage <- paste0("c", (mice$id - 1) %/% 5)
mice$arm <- c("a", "b")[1 + (mice$id > 20)]
caged <- function(effect = 0) {
  cages <- transform(mice, id = match(cage, unique(cage)))
  design_values(mice, effect, 150) + design_values(cages, 0, 150, 2, noise = 0) +
    design_values(cages, 0, 150, 3, noise = 0) * mice$day / 3
}

# Fourteen people have both arms, and each test day has levels of its own.
people <- rbind(design_sheet(14, 0:3), design_sheet(14, 0:3, c("b", "a")))
people$period <- rep(c("first", "second"), each = 56)
days <- transform(people, id = id + 14 * (period == "second"))
crossed_over <- function(effect = 0) {
  3 * design_values(people, 0, 100, noise = 0) + design_values(days, effect, 100, 2)
}

test_that("cages make no false factor and no false list", {
  plain <- design_fit(mice, caged(), Q = "auto")
  fit <- design_fit(mice, caged(), cluster = "cage", Q = "auto")
  expect_gt(length(kept_factors(plain)), 4)
  expect_length(kept_factors(fit), 0)
  expect_gt(n_found(test_variables(plain, ~ arm * time), "arm:time"), 20)
  tests <- test_variables(fit, ~ arm * time)
  by_formula <- test_variables(plain, ~ arm * time + (1 | cage))
  for (own in list(tests, by_formula)) expect_lte(n_found(own, "arm") + n_found(own, "arm:time"), 1)
  expect_output(print(tests), "8 clusters \\(cage\\)")
  expect_output(print(fit$data), "Clusters \\(cage\\): 8")
})

test_that("a real factor that differs by cage is kept whole, and is tested by cage", {
  course <- 3 * (mice$arm == "b") + withr::with_seed(1, rnorm(200, sd = 0.7))
  fit <- design_fit(mice, caged(course), cluster = "cage", Q = "auto")
  expect_length(kept_factors(fit), 1)
  expect_gt(abs(cor(factor_values(fit)$value, course)), 0.95)
  expect_equal(factor_values(fit, newdata = fit$data), factor_values(fit), tolerance = 0.02)
  effects <- factor_effects(fit, ~ arm + time)
  expect_equal(n_found(effects, "arm"), 1)
  expect_equal(effect_contrasts(effects, 0)$df[2], 6, tolerance = 1e-6)
  association <- test_association(fit, "arm")
  expect_true(association$p_value[1] < 0.01 && association$test[1] == "sandwich")
})

test_that("halves, subsamples and folds keep a cluster together", {
  fit <- design_fit(mice, caged(), cluster = "cage")
  half <- subsample_of(half_job(c(2, 5), fit, 1, FALSE), fit$data)
  expect_identical(unname(c(table(half$annotations$cage))), c(5L, 5L))
  expect_error(factor_stability(fit, fraction = 0.2), "1 cluster")
  for (rows in deal_visits(fit$data, 3)) {
    expect_true(all(table(paste(mice$cage, mice$day)[rows]) == 5))
  }
})

test_that("test days make no false factor, and a cross-over gains from its pairing", {
  values <- crossed_over(1.2 * (people$arm == "b") * (1 + (people$day == 2)))
  fit <- design_fit(people, values, period = "period", Q = "auto")
  expect_lte(length(kept_factors(fit)), 1)
  expect_no_message(tests <- test_variables(fit, ~ arm * time + period))
  expect_gte(min(n_found(tests, "arm"), n_found(tests, "arm:time")), 17)
  expect_lte(n_found(tests, "period"), 1)
  expect_near(planted_estimates(effect_contrasts(tests, 2, 0), "arm: b - a"), 1.2, 0.15)
  unpaired <- test_variables(design_fit(days, values), ~ arm * time)
  expect_lt(n_found(unpaired, "arm"), 5)
  expect_equal(max(visit_codes(fit$data)), 112)
})

test_that("periods and clusters are read from values, long tables, views and calendar times", {
  values <- crossed_over()[, 1:4]
  read <- function(x = values, time = people$day, ...) {
    sync_data(x, people$id, time, period = people$period, cluster = people$id %% 7, ...)
  }
  expect_no_warning(data <- read())
  expect_identical(nesting_labels(data[1:60, 1:2]), c(cluster = "cluster", period = "period"))

  long <- data.frame(people, gene = rep(colnames(values), each = 112), y = c(values))
  long <- long[order(sin(seq_len(448))), ]
  long <- quietly(sync_data(long, "id", "day", "gene", "y", period = "period"))
  by_visit <- function(x) {
    unname(x$values[order(row_periods(x), x$subject, x$time), colnames(values)])
  }
  expect_equal(by_visit(long), by_visit(data))

  views <- sync_views(a = data[, 1:2], b = data[112:1, 3:4])
  expect_equal(unname(views$values), unname(values))
  expect_identical(nesting_labels(views), nesting_labels(data))

  dates <- people$day + 30 * (people$period == "second") + people$id
  dated <- read(time = dates, time_zero = "first_visit")
  expect_equal(dated$time, people$day)
  sheet <- data.frame(subject = people$id, time = dates, row = 1:112)
  expect_equal(add_annotations(dated, sheet[112:1, ])$visit_annotations$row, 1:112)
  sheet <- data.frame(subject = people$id, time = people$day, period = people$period, row = 1:112)
  expect_equal(add_annotations(data, sheet[112:1, ])$visit_annotations$row, 1:112)
})

test_that("a cluster or period that cannot be one is refused with the cause", {
  values <- caged()[, 1:4]
  read <- function(...) quietly(sync_data(data.frame(mice, values), "id", "day", ...))
  expect_error(read(cluster = "litter"), "\"litter\", which is not among")
  expect_error(read(cluster = mice$day), "changes within subjects")
  expect_error(read(cluster = replace(mice$cage, mice$id == 3, NA)), "missing for subject \"3\"")
  expect_error(read(cluster = rep(1, 200)), "one value")
  expect_error(read(period = 1:3), "a value for each row")
  expect_error(read(period = c(NA, mice$day[-1])), "missing in")
  expect_error(bayesSYNC(read(cluster = "cage"), model = "paper"), "robust.*`cluster`")
  fit <- robust_fit(read(cluster = "cage"), Q = 1)
  fit$data$annotations$rack <- 1:40 %% 4
  expect_error(test_variables(fit, ~ time + (1 | rack)), "cross")
})

test_that("declaring pairs as clusters makes no false factor", {
  pairs <- transform(design_sheet(30, 0:3), pair = (id - 1) %/% 2)
  fit <- design_fit(pairs, design_values(pairs), cluster = "pair", Q = "auto")
  expect_length(kept_factors(fit), 0)
})

test_that("hundreds of periods make no factor, and hide none", {
  withr::local_seed(1)
  sheet <- expand.grid(day = 0:2, period = 1:3, id = 1:150)
  series <- sheet$period + 3 * (sheet$id - 1)
  course <- rnorm(150)[sheet$id] + rnorm(1350, sd = 0.5)
  values <- matrix(rnorm(450 * 100), 450)[series, ] + outer(course, 1:100 <= 15) +
    rnorm(1350 * 100, sd = 0.5)
  data <- sync_data(data.frame(sheet, values), "id", "day", period = "period")
  expect_no_message(fit <- robust_fit(data, "auto"))
  expect_equal(unname(which(fit$ppi > 0.5)), 1:15)
  expect_gt(cor(factor_values(fit)$value, course), 0.9)
})

test_that("more levels than a fit can hold are left out, with a message", {
  sheet <- expand.grid(day = 0:1, period = 1:2, id = 1:2000)
  data <- sync_data(data.frame(sheet, x = sin(1:8000)), "id", "day", period = "period")
  expect_message(left <- with_nesting_covariates(NULL, data), "1250 levels.*periods")
  expect_null(left)
})
