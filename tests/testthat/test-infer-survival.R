skip_if_not_installed("survival")

data <- simulate_cohort(N = 60, p = 40, seed = 1)$data
fit <- robust_fit(data, Q = 2)
first <- data$time == ave(data$time, data$subject, FUN = min)
score <- predict(fit, newdata = data[first, ], type = "factor")[, 1]
score <- c(scale(score))
entry <- data$time[first]
labels <- withr::with_seed(1, data.frame(subject = data$subjects, cage = rep(1:20, 3)))
labels$death <- withr::with_seed(1, survival::Surv(entry + rexp(60, exp(score)), runif(60) < 0.7))
labels$death[7, ] <- NA

first_score <- function(x, ...) {
  found <- suppressMessages(test_association(x, ...))
  found[found$factor == "Factor_1", ]
}

test_that("a time to an event gets Cox's test of the first visit, when the risk begins", {
  death <- labels$death[-7]
  cox <- survival::coxph(survival::Surv(entry[-7], death[, 1], death[, 2]) ~ scale(score[-7]))
  found <- first_score(fit, labels[60:1, c("subject", "death")])
  expect_equal(found$p_value, summary(cox)$logtest[["pvalue"]], tolerance = 1e-4)
  expect_equal(found$hazard_ratio, exp(coef(cox)[[1]]), tolerance = 1e-4)
  expect_equal(found$n, 59)
  both <- first_score(fit, labels)
  expect_identical(is.na(both$hazard_ratio), both$annotation == "cage")
  expect_null(test_association(fit, "group")[["hazard_ratio"]])
})

test_that("it stays whole in a table of visits, in views, in subsets and in tables of results", {
  visits <- data.frame(labels[data$subject, ], time = data$time, data$values)
  read <- function(rows, columns) {
    sync_data(
      visits[rows, ], "subject", "time", variables = colnames(data)[columns],
      annotations = "death"
    )
  }
  joined <- quietly(sync_views(a = read(-1, 1:20), b = read(TRUE, 21:40)))
  expect_equal(joined$annotations$death, labels$death[match(joined$subjects, labels$subject)])
  subset <- add_annotations(data, labels)[data$subject > 2, ]
  expect_equal(subset$annotations$death, labels$death[-1:-2])
  scores <- factor_scores(add_annotations(fit, labels), 1)
  expect_equal(scores$death[1:60], labels$death)
})

test_that("clusters are respected", {
  nested <- robust_fit(sync_data(
    data$values, data$subjects[data$subject], data$time, annotations = labels, cluster = "cage"
  ), Q = 2)
  found <- first_score(nested, "death")
  expect_identical(found$test, "Cox, by cluster")
  death <- survival::Surv(entry, labels$death[, 1], labels$death[, 2])
  cox <- survival::coxph(death ~ score, cluster = labels$cage)
  expect_equal(found$p_value, pf(c(cox$rscore), 1, 19, lower.tail = FALSE), tolerance = 0.02)
  p_values <- withr::with_seed(1, replicate(200, {
    cage <- rep(1:10, each = 6)
    event <- survival::Surv(rexp(60, exp(2 * rnorm(10))[cage]), rep(TRUE, 60))
    score <- rnorm(10)[cage] + rnorm(60, sd = 0.3)
    c(cox_test(score, event, cage)[2], cox_test(score, event, NULL)[2])
  }))
  expect_lt(mean(p_values[1, ] < 0.05), 0.08)
  expect_gt(mean(p_values[2, ] < 0.05), 0.3)
})

test_that("elsewhere it is refused by name", {
  labelled <- add_annotations(fit, labels)
  refused <- function(code) expect_error(code, "death.* is a time to an event")
  refused(test_variables(labelled, ~ death * time))
  refused(factor_effects(labelled, ~death))
  refused(robust_fit(labelled$data, adjust = ~death))
  refused(plot(labelled, "scores", colour_by = "death"))
  refused(plot(labelled, "groups", colour_by = "death"))
  visits <- data.frame(labels[data$subject, ], time = data$time, x = data$values[, 1])
  refused(quietly(sync_data(visits, "subject", "time", cluster = "death")))
  refused(quietly(sync_data(visits, "subject", "death")))
  expect_error(sync_data(visits, "subject", "time", variables = c("x", "death")), "death")
})

test_that("what Cox's model cannot take is named", {
  with_death <- function(x) test_association(fit, replace(labels[c(1, 3)], "death", list(x)))
  expect_error(with_death(survival::Surv(1:60, 2:61, type = "interval2")), "type .interval")
  expect_error(with_death(survival::Surv(1:60, 1:60 == 1)), "two events")
  visits <- data.frame(subject = data$subjects[data$subject], time = data$time)
  visits$death <- survival::Surv(seq_len(nrow(data)), rep(1, nrow(data)))
  expect_error(test_association(fit, visits), "changes within subjects")
})

test_that("the report gives hazard ratios, and says of which visit", {
  file <- withr::local_tempfile(fileext = ".html")
  quietly(sync_report(add_annotations(fit, labels), file))
  expect_match(paste(readLines(file), collapse = " "), "at the first visit.*hazard.ratio")
})

# Those who come in high on the factor live longer, and it jumps in their last two days.
ward <- function(seed, N = 150, protection = 0.5, cages = FALSE) {
  withr::local_seed(seed)
  level <- rnorm(N)
  death <- 1 + rexp(N, exp(-protection * level) / 12)
  sheet <- data.frame(subject = 1:N, cage = 1:N %% 15)
  sheet$death <- survival::Surv(pmin(death, 14), death <= 14)
  visits <- expand.grid(day = 0:13, id = 1:N)
  visits <- visits[visits$day < death[visits$id], ]
  course <- level[visits$id] + 6 * (death[visits$id] - visits$day < 2 & visits$day > 0)
  values <- outer(course, 1:16 <= 8) + rnorm(16 * nrow(visits), sd = 0.5)
  sync_data(values, visits$id, visits$day, annotations = sheet, cluster = if (cages) "cage")
}

test_that("the days before an event do not reverse its hazard ratio", {
  found <- test_association(robust_fit(ward(1), Q = 1), "death")
  expect_identical(found$component, "first visit")
  expect_equal(found$hazard_ratio, exp(-0.5), tolerance = 0.2)
})

test_that("no value after the first visit or the landmark has any say", {
  for (cages in c(FALSE, TRUE)) {
    fit <- robust_fit(ward(2, 60, cages = cages), Q = 1)
    for (landmark in list(NULL, 4)) {
      spoilt <- fit
      spoilt$data$values[fit$data$time > landmark %||% 0, ] <- 7
      spoilt$posterior$visit_value[] <- spoilt$posterior$covariate_coef[] <- 1
      found <- test_association(fit, "death", landmark = landmark)
      expect_identical(test_association(spoilt, "death", landmark = landmark), found)
      expect_equal(found$n, sum(fit$data$annotations$death[, "time"] > landmark %||% 0))
    }
  }
  expect_error(test_association(fit, "death", landmark = 14), "two events")
  expect_error(test_association(fit, "death", landmark = -1), "earliest visit")
  expect_error(test_association(fit, "cage", landmark = 2), "Surv")
})

test_that("events before the first visit are left out, and another clock is recognised", {
  with_death <- function(stop) replace(labels[c(1, 3)], "death", list(survival::Surv(stop, stop^0)))
  stop <- entry + withr::with_seed(1, rexp(60))
  expect_message(
    found <- test_association(fit, with_death(replace(stop, 1:5, entry[1:5] / 2))), "5 subjects"
  )
  expect_equal(found$n, c(55, 55))
  aged <- robust_fit(sync_data(data$values, data$subjects[data$subject], data$time + 60), Q = 2)
  expect_message(found <- test_association(aged, with_death(stop)), "from each subject's first")
  expect_equal(found$n, c(60, 60))
})

test_that("a label that cannot be tested costs no other its test", {
  odd <- list(
    survival::Surv(1:60, 2:61, type = "interval2"), survival::Surv(1:60, factor(1:60 %% 3)),
    survival::Surv(1:60, 1:60 == 1), rep("same", 60), c(Inf, 1:59)
  )
  alone <- test_association(fit, labels)
  for (x in odd) {
    labels$odd <- x
    expect_message(found <- test_association(fit, labels), "Cannot test .odd")
    expect_identical(found, alone)
  }
})
