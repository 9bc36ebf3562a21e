study <- assay_study(1, as_spectra(20), 0.1, -8)
data <- read_assay(study)
fit <- suppressWarnings(robust_fit(data, Q = 3), "bayesSYNC_warning_set_aside")

test_that("a protein that is switched off is found, and its change is a bound", {
  tests <- test_variables(fit, ~time)
  changes <- effect_contrasts(tests, 4, 1)
  common <- colnames(data)[colMeans(study$x[study$day <= 2, ] > 0) > 0.8]
  off <- changes[changes$variable %in% intersect(common, paste0("G", 1:30)), ]
  expect_gt(nrow(off), 15)
  expect_true(all(off$p_adjusted < 0.01 & off$estimate < -1 & off$bound))
  expect_lt(sum(changes$p_adjusted[-(1:30)] < 0.05, na.rm = TRUE), 4)
  filled <- impute(fit)[, off$variable]
  expect_true(all(colMeans(filled[study$day > 2, ]) < colMeans(filled[study$day <= 2, ]) - 0.5))
  expect_identical(is.na(data$values), study$x == 0)
})

test_that("the limit and its softness are learnt", {
  detection <- read_assay(assay_study(1, as_spectra(21)))$detection
  expect_near(median(detection$limit, na.rm = TRUE), 21, 0.15)
  expect_near(median(detection$limit_sd, na.rm = TRUE), 0.7, 0.15)
})

test_that("a variable that is seldom detected gets no spread beyond what its values show", {
  study <- assay_study(2, as_spectra(22, 1), N = 80, p = 100)
  fit <- suppressWarnings(robust_fit(read_assay(study), Q = 2))
  regression <- test_variables(fit, ~time)$regression
  ratios <- 1 + parameter(regression, "level") + parameter(regression, "wander")
  expect_lt(max(sqrt(parameter(regression, "noise") * ratios), na.rm = TRUE), 2)
})

test_that("gaps at random, by plate or of a whole assay are no evidence", {
  whole <- assay_study(1, as_spectra())
  level <- rank(colMeans(whole$x)) / 300
  by_plate <- withr::with_seed(1, matrix(runif(8 * 300), 8) > rep(level + 0.5, each = 8))
  patterns <- list(withr::with_seed(1, runif(96 * 300) < 0.2), by_plate[rep(1:8, 12), ])
  for (gaps in patterns) {
    expect_null(read_assay(replace(whole, "x", list(replace(whole$x, gaps, NA))))$detection)
  }
  study$x[study$day == 4, 150:300] <- NA
  expect_identical(is.na(c(read_assay(study)$limit_shift)), study$day == 4)
})

test_that("a new subject's gaps are read at the fit's limits", {
  one <- lapply(study[c("x", "id", "day")], function(x) as.matrix(x)[1:4, ])
  scored <- quietly(factor_values(fit, 1, newdata = read_assay(one)))$value
  expect_near(scored, factor_values(fit, 1)$value[1:4], 0.1 * sd(factor_values(fit, 1)$value))
})
