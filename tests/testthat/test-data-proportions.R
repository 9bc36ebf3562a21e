study <- microbiome_study(1)
data <- read_shares(study)
fit <- quietly(robust_fit(data, "auto"))

test_that("shares with 80% zeros give the true factors, and noise gives none", {
  expect_length(kept_factors(fit), 2)
  noise <- read_shares(microbiome_study(2, 0, "reads"))
  expect_length(kept_factors(quietly(robust_fit(noise, "auto"))), 0)
})

test_that("per cents read as shares do, and come back as they were given", {
  study$shares <- 100 * study$shares
  expect_equal(read_shares(study)$values, data$values)
  common <- order(-colMeans(study$shares))[1]
  gappy <- replace(study, "shares", list(replace(study$shares, cbind(1:20, common), NA)))
  imputed <- impute(quietly(robust_fit(read_shares(gappy), Q = 2)))
  expect_equal(imputed[-(1:20), ], study$shares[-(1:20), ])
  expect_lt(abs(mean(log(imputed[1:20, common] / study$shares[1:20, common]))), log(3))
})

test_that("shares with no zeros keep their precision", {
  cells <- withr::with_seed(1, proportions(matrix(exp(rnorm(1200, sd = 0.1)), 240), 1))
  data <- read_shares(replace(study, "shares", list(cells)))
  expect_equal(proportions(core_data(data)$values, 1), cells, tolerance = 1e-4, ignore_attr = TRUE)
})

test_that("results are natural logs", {
  study <- microbiome_study(1, p = 100, zeros = 0.01, rise = 2)
  tests <- quietly(test_variables(robust_fit(read_shares(study, depth = "total"), Q = 2), ~time))
  changes <- effect_contrasts(tests, 5, baseline = 0)
  common <- names(which.max(colMeans(log(study$shares))[10 * 1:10]))
  logs <- log(study$shares[, common])
  changes <- changes[changes$variable == common, ]
  plain <- mean(logs[study$time == 5] - logs[study$time == 0])
  expect_equal(changes$estimate, plain, tolerance = 0.05)
  expect_equal(changes$log2_fold_change, changes$estimate / log(2))
})

test_that("rare features are set aside with one message, and are never labels", {
  said <- capture_messages(expect_no_warning(robust_fit(data, Q = 1)))
  expect_length(said, 1)
  expect_match(said, paste(sum(colSums(study$shares > 0) < 3), "features found in fewer than 3"))
  table <- data.frame(id = study$subject, day = study$time, load = 1e6 + 1:240, study$shares)
  chosen <- quietly(sync_data(table, "id", "day", variables = 4:33, family = "proportions"))
  expect_named(row_annotations(chosen), "load")
  expect_equal(chosen$depth, data$depth)
})

test_that("shares work in views, subsets, new subjects and the report", {
  joined <- sync_views(
    taxa = data[, 1:100], labs = sync_data(cbind(a = sin(1:240)), study$subject, study$time)
  )
  both <- quietly(robust_fit(joined[joined$subject > 1, ], Q = 2))
  expect_equal(impute(both)[, 1:100], study$shares[-(1:6), 1:100], ignore_attr = TRUE)
  alone <- read_shares(list(shares = study$shares[1:6, ], subject = rep(1, 6), time = 0:5))
  own <- factor_values(fit)
  expect_gt(
    cor(quietly(factor_values(fit, newdata = alone))$value, own$value[own$subject == 1]), 0.95
  )
  file <- withr::local_tempfile(fileext = ".html")
  quietly(sync_report(fit, file))
  expect_match(paste(readLines(file), collapse = " "), "Proportions were scaled to counts")
})

test_that("a taxon that spreads while its share falls is said to", {
  late <- study$time == 5
  withr::local_seed(1)
  noise <- exp(rnorm(240, sd = 0.3))
  study$shares[, 1] <- ifelse(late, 0.05, 0.3 * (study$subject %% 5 == 0)) * noise
  study$shares[, 2] <- ifelse(late, 0.2, 0.01 * (study$subject %% 3 == 0)) * noise
  fit <- quietly(robust_fit(read_shares(study), Q = 2))
  expect_message(tests <- test_variables(fit, ~time), "One sign misleads for \"taxon1\":")
  expect_output(print(tests), "One sign misleads")
  changes <- effect_contrasts(tests, 5, baseline = 0)
  expect_equal(changes$mixed[1:2], c(TRUE, FALSE))
  expect_output(print(changes[1:2, ]), "One sign misleads")
})

test_that("logs given as shares are refused", {
  expect_error(
    read_shares(replace(study, "shares", list(log(study$shares + 1e-5)))), "not their logs"
  )
  expect_error(read_shares(study, depth = 1:240), "only \"robust\" or \"total\"")
})
