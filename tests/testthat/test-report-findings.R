for (design in claim_designs) {
  test_that(paste("every claim is true of plain means:", design), {
    for (seed in 1:2) {
      data <- planted_study(design, seed)
      claims <- planted_findings(data)
      expect_lt(max(abs(claims$estimate / plain_effects(claims, data, "arm") - 1)), 0.25)
      block <- lapply(claims$variables, function(x) unique((match(x, colnames(data)) + 9) %/% 10))
      expect_identical(block[[1]], 1)
      expect_setequal(block, list(1, 2, 3))
      expect_length(block, 3)
      planted <- claims[order(unlist(block)), ]
      expect_lte(abs(planted$time[1] - 3.5), 1.5)
      expect_gte(planted$time[2], 12)
      expect_match(planted$contrast[1], switch(design, dose = "arm", "three arms" = "^c", "b - a"))
      expect_identical(planted$contrast[2], "average")
      expect_match(planted$sentence[2], "falls? (from|by) day")
      expect_match(planted$sentence[3], "(higher in arm a than in arm [bc]|with arm) throughout")
      expect_identical(is.na(planted$baseline), c(FALSE, FALSE, TRUE))
    }
  })
}

test_that("data with nothing to find seldom get a claim about a label", {
  skip_on_cran()
  cases <- expand.grid(design = claim_designs, seed = 1:8, stringsAsFactors = FALSE)
  claimed <- mapply(cases$design, cases$seed, FUN = function(design, seed) {
    any(planted_findings(planted_study(design, seed, size = 0, N = 24))$contrast != "average")
  })
  expect_lte(mean(claimed), 0.08)
})

# Ten of 30 variables follow the course that `of` gives from the day and whether the arm is "drug".
course_findings <- function(of, N = 30, formula = ~ arm * time, keep = TRUE) {
  withr::local_seed(1)
  table <- data.frame(id = rep(seq_len(N), each = 4), day = 0:3)
  table$arm <- c("placebo", "drug")[table$id %% 2 + 1]
  table$sex <- c("f", "m")[table$id %/% 2 %% 2 + 1]
  course <- of(table$day, table$arm == "drug", table$sex == "m") + rnorm(N, 0, 0.5)[table$id]
  values <- outer(course, 1:30 <= 10) + rnorm(120 * N, 0, 0.5)
  data <- sync_data(data.frame(table, values)[keep, ], "id", "day", annotations = c("arm", "sex"))
  sync_findings(robust_fit(data, Q = 2), formula)
}

test_that("a sentence says the main thing", {
  said <- function(...) course_findings(...)$sentence
  expect_match(
    said(function(day, drug, ...) ifelse(drug, 1, -0.7) * day), "opposite ways.*From day 0 to day 3"
  )
  expect_match(
    said(function(day, drug, ...) ifelse(drug, 1, 0.5) * day)[2],
    "rise more in the drug group than in"
  )
  catching_up <- said(function(day, drug, ...) drug * (day / 3 - 4))
  expect_match(catching_up[1], "higher in the placebo group than in the drug group throughout")
  expect_match(catching_up[2], "up by [01][.0-9]* in the drug group")
  expect_match(
    said(function(day, drug, male) 3 * drug * male * (day == 2), formula = ~ arm * sex * time),
    "within sex m. From day 0 to day 2: up by [23][.0-9]* in the drug group", all = FALSE
  )
})

test_that("what is too small is not claimed, and two subjects do not decide when a peak is", {
  expect_equal(nrow(course_findings(function(day, ...) 0.03 * day, N = 2000)), 0)
  late <- course_findings(
    function(day, drug, ...) drug * c(0, 2, 2, 2.8)[day + 1], N = 40,
    keep = rep(0:3, 40) < 3 | rep(1:40, each = 4) %in% c(1, 3, seq(2, 40, 2))
  )
  expect_true(late$time %in% 1:2)
})

test_that("a factor whose members go against it is flagged, and never told", {
  data <- planted_study("trial", 1)
  fit <- robust_fit(data, Q = 3)
  effects <- factor_effects(fit, ~ arm * time)
  source <- sync_findings(fit, effects)$source[1]
  changes <- subset(effect_contrasts(effects, 3, 0), factor == source & contrast == "b - a")
  values <- rowMeans(scale(data$values[, 1:10]))
  means <- tapply(values, list(data$time, row_annotations(data)$arm), mean)
  expect_equal(changes$members, unname(diff(means["3", ] - means["0", ])), tolerance = 0.02)
  expect_no_match(paste(capture.output(print(changes), print(effects)), collapse = ""), "disagree")

  effects$regression$values <- -effects$regression$values
  changes <- effect_contrasts(effects, 3, 0)
  expect_output(print(changes), "leading variables disagree")
  expect_match(plot(changes)$labels$caption, "opposite way")
  expect_output(print(with_tests(effects)), "leading variables disagree")
  expect_false(source %in% sync_findings(fit, effects)$source)
})

test_that("shares of variance are those that were planted, with none for chance", {
  withr::local_seed(1)
  id <- rep(1:24, each = 4)
  table <- data.frame(id, day = 0:3, cage = paste0("c", (id - 1) %/% 3), arm = id > 12)
  part <- function(by, variance) matrix(rnorm(max(by) * 600, 0, sqrt(variance)), max(by))[by, ]
  values <- part(id, 0.2) + part((id + 2) %/% 3, 0.2) + part(1:96, 0.4) +
    sqrt(0.2) * (2 * (table$day > 1) - 1)
  for (missing in c(0, 0.1)) {
    values[runif(length(values)) < missing] <- NA
    data <- sync_data(data.frame(table, values), "id", "day", annotations = "arm", cluster = "cage")
    fit <- robust_fit(data, Q = 1)
    shares <- variance_shares(test_variables(fit, ~ arm * time), fit)
    expect_named(shares, c("time", "arm", "arm:time", "clusters", "subjects", "rest"))
    expect_lt(max(abs(shares - c(0.2, 0, 0, 0.2, 0.2, 0.4))), 0.04)
  }
})

test_that("a taxon that comes from nothing is told by the least that its counts show", {
  sheet <- design_sheet(30, 0:2)
  rate <- exp(3 + 3 * design_values(sheet, -6 * (sheet$day < 2), p = 40))
  rate[] <- withr::with_seed(1, rpois(length(rate), rate))
  fit <- design_fit(sheet, rate, family = "counts", depth = 1)
  claim <- quietly(sync_findings(fit))[1, ]
  expect_match(claim$sentence, "at least")
  expect_lt(claim$estimate, 1.25 * plain_effects(claim, fit$data, "arm"))
})

test_that("sizes come true in new subjects, and their intervals cover", {
  skip_on_cran()
  told <- do.call(rbind, lapply(1:12, function(seed) {
    withr::local_seed(seed)
    day <- rep(0:3, 8)
    truth <- stats::setNames(rnorm(600, 0, 0.7) * (1:600 <= 200), paste0("G", 1:600))
    data <- sync_data(outer(day == 2, truth) + rnorm(32 * 600, 0, 0.6), rep(1:8, each = 4), day)
    claims <- sync_findings(robust_fit(data, Q = 2))
    true <- vapply(claims$variables, function(names) mean(truth[names]), 1) * (claims$time == 2)
    cbind(claims[c("estimate", "lwr", "upr")], true, plain = plain_effects(claims, data, "arm"))
  }))
  slope <- function(x) sum(x * told$true) / sum(x^2)
  expect_near(slope(told$estimate), 1, 0.1)
  expect_lt(slope(told$plain), 0.9)
  expect_gt(mean(told$lwr < told$true & told$true < told$upr), 0.75)
})

test_that("a constant gap is told by its mean, and one that grows is not", {
  constant <- course_findings(function(day, drug, ...) 2 * drug + 0 * day)
  expect_match(constant$sentence, "throughout.*at all times")
  expect_near(abs(constant$estimate), 2, 0.3)
  expect_no_match(
    course_findings(function(day, drug, ...) drug * (3 + day / 2))$sentence, "all times"
  )
})

test_that("a group that moves at another time is not said to stay put", {
  said <- course_findings(function(day, drug, ...) 3 * (day == 1) + 2 * drug * (day == 3))$sentence
  expect_match(said, "change differently", all = FALSE)
  expect_no_match(said, "but not")
})

test_that("variables in other units are ranked fairly, and share no size", {
  withr::local_seed(1)
  id <- rep(1:200, each = 3)
  day <- rep(0:2, 200)
  process <- rnorm(200)[id]
  values <- outer(day / 2, rep(c(3, 1, 0), c(1, 6, 5))) + outer(process, 1:12 <= 7) + rnorm(7200)
  values <- values * by_column(rep(c(0.01, 1, 50), c(1, 2, 9)), values)
  fit <- robust_fit(sync_data(`colnames<-`(values, letters[1:12]), id, day), Q = 2)
  expect_true("a" %in% largest_discoveries(test_variables(fit, ~time), "time")[1:5])
  claims <- sync_findings(fit)
  changes <- colMeans(fit$data$values[day == 2, ] - fit$data$values[day == 0, ])
  for (k in seq_len(nrow(claims))) {
    expect_near(changes[claims$variables[[k]]] / claims$estimate[k], 1, 0.5)
  }
})

test_that("each wave has a finding, and a headline's set holds its variables", {
  study <- wave_study(5, 1, size = 2.5)
  fit <- robust_fit(study$data, Q = 2)
  sets <- list("HALLMARK_FIRST_WAVE" = paste0("G", 1:40), "M2 (III)" = paste0("G", 41:80))
  claims <- quietly(sync_findings(fit, sets = sets))
  wave <- vapply(claims$variables, function(names) unique(study$truth[names]), 1)
  expect_setequal(wave, 1:5)
  expect_identical(startsWith(claims$headline, "First wave: G"), wave == 1)
  expect_no_match(claims$headline, "Wave_|Factor|M2")
})

test_that("shrinking a difference in change turns neither group round", {
  expect_equal(expected_sides(c(1.5, -0.3), 0.2), c(0.3, -0.06))
  expect_equal(expected_sides(c(-1, -3), 0.5), c(-1, -2))
})
