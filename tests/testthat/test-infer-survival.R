skip_if_not_installed("survival")

data <- simulate_cohort(N = 60, p = 40, seed = 1)$data
fit <- robust_fit(data, Q = 2)
score <- c(scale(fit$list_Zeta_hat[[1]][, 1]))
labels <- withr::with_seed(1, data.frame(subject = data$subjects, cage = rep(1:20, 3)))
labels$death <- withr::with_seed(1, survival::Surv(rexp(60, exp(score)), runif(60) < 0.7))
labels$death[7, ] <- NA

first_score <- function(x, ...) {
  found <- suppressMessages(test_association(x, ...))
  found[found$factor == "Factor_1" & found$component == "component_1", ]
}

test_that("a time to an event gets Cox's test, and a caution", {
  expect_message(test_association(fit, labels), "run up to the event")
  cox <- survival::coxph(labels$death[-7] ~ scale(score[-7]))
  found <- first_score(fit, labels[60:1, c("subject", "death")])
  expect_equal(found$p_value, summary(cox)$logtest[["pvalue"]])
  expect_equal(found$hazard_ratio, exp(coef(cox)[[1]]))
  expect_equal(found$n, 59)
  expect_identical(is.na(first_score(fit, labels)$hazard_ratio), c(FALSE, TRUE))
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
  expect_lt(found$p_value, 0.01)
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

test_that("the report gives hazard ratios with the caution", {
  skip_if_not_installed("xfun")
  file <- withr::local_tempfile(fileext = ".html")
  quietly(sync_report(add_annotations(fit, labels), file))
  expect_match(paste(readLines(file), collapse = " "), "run up to the event.*hazard.ratio")
})
