family_of <- function(x, ...) {
  view_families(
    read_assay(list(x = x, id = (seq_len(nrow(x)) + 3) %/% 4, day = rep_len(1:4, nrow(x))), ...)
  )
}

test_that("values are taken for what they are, with one message", {
  counts <- assay_study(1, as_rna)$x
  spectra <- assay_study(1, as_spectra(20))$x
  tables <- list(
    counts = counts, counts = assay_study(1, as_taxa())$x,
    counts = counts + 0.4 * (counts %% 3 == 1),
    proportions = proportions(counts, 1), proportions = 100 * proportions(counts, 1)[, 1:280],
    proportions = 1e6 * proportions(counts, 1), intensities = spectra, intensities = round(spectra),
    intensities = spectra / 3000, log_intensities = log2(replace(spectra, spectra == 0, NA)),
    fractions = assay_study(1, as_betas)$x, binary = assay_study(1, as_answers)$x,
    gaussian = log2(counts + 1), gaussian = scale(counts), gaussian = 1 + counts %% 5
  )
  for (k in seq_along(tables)) {
    expect_identical(family_of(tables[[k]]), names(tables)[k])
  }
  for (k in c(1, 4, 7, 11)) {
    expect_identical(family_of(tables[[k]][1, , drop = FALSE]), names(tables)[k])
  }
  said <- capture_messages(sync_data(counts, rep(1:24, each = 4), rep(1:4, 24)))
  expect_identical(said, "Read the values as counts. If they are not, set `family`.")
  expect_identical(family_of(counts, variables = 1:3), "counts")
  expect_identical(family_of(counts, family = "gaussian"), "gaussian")
})

test_that("a clinical panel is taken as it is, and unclear values are refused", {
  withr::local_seed(1)
  usual <- c(120, 80, 70, 95, 190, 250, 140, 7400, 14, 4.2, 0.9, 35)
  panel <- exp(rep(log(usual), each = 96) + matrix(rnorm(96 * 12, 0, 0.2), 96))
  wider <- cbind(panel, round(panel), panel^1.1)
  for (x in list(panel, round(panel[, 1:9]), wider, round(cbind(panel, panel^0.7)))) {
    expect_identical(family_of(x), "gaussian")
  }
  counts <- assay_study(1, as_rna)$x
  expect_error(
    family_of(counts / 37), "Cannot tell.*`family`", class = "bayesSYNC_error_measurement"
  )
  expect_error(family_of(assay_study(1, as_taxa())$x[, 1:12]), "\"counts\", \"gaussian\"")
  expect_error(family_of(-counts, family = "intensities"), "negative")
  expect_error(family_of(counts, family = "fractions"), "from 0 to 1")
  expect_error(family_of(counts, family = "binary"), "1 and 0")
})

test_that("fractions are logits, and none or all lie beyond a limit", {
  study <- assay_study(1, as_betas, p = 12)
  study$x[1:2, 1] <- 0:1
  for (unit in c(1, 100)) {
    data <- read_assay(replace(study, "x", list(unit * study$x)), family = "fractions")
    expect_equal(data$values[-(1:2), ], qlogis(study$x[-(1:2), ]))
    expect_identical(data$censoring[1:3, 1], as.raw(c(1, 2, 0)))
    expect_identical(rank(data$values[, 1])[1:2], c(1, 96))
  }
  expect_warning(gates <- read_assay(study, family = "proportions"), "not shares of one whole")
  expect_equal(gates$values, data$values)
})

test_that("yes and no get chances, and their changes are differences of prevalences", {
  withr::local_seed(1)
  id <- rep(1:300, each = 4)
  day <- rep(1:4, 300)
  process <- rnorm(300)[id]
  yes <- 1 * (process + 1.5 * (day - 2.5) + rnorm(1200) > 0)
  table <- data.frame(id, day, ill = yes, outer(process, 1:6 <= 4) + rnorm(7200, 0, 0.5))
  expect_message(data <- sync_data(table, "id", "day"), "yes or no: \"ill\"")
  worded <- transform(table, ill = c("No", "yes")[ill + 1])
  expect_identical(quietly(sync_data(worded, "id", "day", variables = 3:9)), data)
  fit <- robust_fit(data, Q = 2)
  expect_gt(fit$ppi["ill", 1], 0.9)
  shares <- unname(c(tapply(yes, day, mean)))
  expect_near(predict(fit, time = 1:4, variables = "ill", type = "mean"), shares, 0.05)
  chances <- fitted(fit)[, "ill"]
  expect_near(tapply(yes - chances, cut(chances, 0:5 / 5), mean), 0, 0.12)
  band <- predict(fit, 1, 1:4, "ill", interval = "credible")
  expect_true(all(0 < band$lwr & band$lwr < band$fit & band$upr < 1))
  tests <- test_variables(fit, ~time)
  of_ill <- function(...) subset(effect_contrasts(tests, ...), variable == "ill")
  expect_near(of_ill(1:4)$estimate, shares, 0.02)
  expect_near(of_ill(2:4, 1)$estimate, shares[-1] - shares[1], 0.03)
  expect_equal(of_ill(2)$se, sqrt(shares[2] * (1 - shares[2]) / 300), tolerance = 0.15)
  expect_match(sync_findings(fit)$sentence[1], "ill.*percentage points")
  expect_false(any(holds_binary(quick_fit(data, model = "paper")$data)))
})

test_that("fractions and answers with nothing to find hold their level", {
  for (assay in c(as_betas, as_answers, as_spectra(20.5, raised = 1))) {
    fit <- quietly(suppressWarnings(robust_fit(read_assay(assay_study(2, assay, N = 40)), Q = 2)))
    p_values <- test_variables(fit, ~time)$tests$p_value
    expect_lt(mean(p_values < 0.05, na.rm = TRUE), 0.085)
    expect_gt(min(p.adjust(p_values, "BH"), na.rm = TRUE), 0.05)
  }
})

test_that("new subjects must be on the fit's scale", {
  study <- assay_study(1, as_spectra(), p = 40)
  fit <- robust_fit(read_assay(study), Q = 2)
  expect_error(
    factor_values(fit, newdata = read_assay(study, family = "gaussian")), "same `family`"
  )
})

test_that("values whose totals are near 100 by chance are no per cents", {
  values <- withr::with_seed(1, matrix(runif(96 * 60, 1.2, 1.9), 96))
  expect_identical(family_of(values), "gaussian")
})
