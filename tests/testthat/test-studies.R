test_that("fits agree with those of the authors' package", {
  skip_without_studies()
  for (path in list.files(study_path("reference"), full.names = TRUE)) {
    reference <- readRDS(path)
    fit <- fit_reference(reference)
    agreement <- reference_agreement(fit, reference)
    expect_gt(agreement[["correlation"]], 0.97)
    expect_gt(agreement[["elbo_gain"]], -25)
    expect_equal(setdiff(names(reference$fit), names(fit)), character())
  }
})

test_that("the paper's Table 1 is bettered, with honest bands", {
  skip_without_studies()
  printed <- list(N20 = c(auc = 0.912, ise = 0.398), N30 = c(auc = 0.949, ise = 0.275))
  for (name in names(printed)) {
    results <- sapply(models, function(model) mean_recovery(read_simulations(name), model = model))
    expect_gt(results["auc", "paper"], printed[[name]][["auc"]])
    expect_lt(results["ise", "paper"], printed[[name]][["ise"]])
    expect_lt(results["ise", "robust"], 1.1 * results["ise", "paper"])
    expect_gte(min(results["right", ]), 0.92)
    expect_true(all(results["credible", ] >= 0.9 & results["credible", ] <= 0.98))
  }
  expect_lt(mean_recovery(read_simulations("sparse"))[["ise"]], 0.09)
})

test_that("each cohort goes from its table to an association with severity", {
  skip_without_studies()
  severity <- c(breda = "severity", gisby = "peak_severity", lucas = "max_clinical_score")
  for (name in names(severity)) {
    data <- suppressMessages(
      sync_data(read_cohort(name), "subject", "time", annotations = read_labels(name))
    )
    expect_output(print(quick_fit(data, Q = 5, L = 5)), "Try model = \"robust\"")
    fit <- bayesSYNC(data, verbose = FALSE)
    # Half of lucas's subjects are seen once, so a valid test has less to go on there.
    bound <- if (name == "lucas") 0.01 else 0.001
    expect_lt(test_association(fit, severity[[name]])$p_adjusted[1], bound)
  }
})

test_that("the robust model predicts real cohorts as well as a process per variable", {
  skip_without_studies()
  # What bench/process.R gives on these folds; it takes minutes, so `make accuracy` fits it.
  process <- c(breda = 0.498, gisby = 0.544, lucas = 0.714)
  for (name in names(process)) {
    data <- cohort_data(name)
    data <- data[data$used, ]
    result <- suppressWarnings(
      cross_validate(data, "robust", Q = 10, folds = deal_visits(data, 5)),
      "bayesSYNC_warning_measurement"
    )[1, ]
    expect_lt(result$mse, 1.02 * process[[name]])
    expect_true(result$coverage >= 0.93 && result$coverage <= 0.97)
  }
  expect_gte(suppressMessages(severity_auc("robust")), 0.85)
})

test_that("brief follow-up, gaps and three cultures a time give what is known", {
  skip_without_studies()
  tests_of <- function(name, formula, ...) {
    file <- function(file) read_study_file("studies", name, file)
    suppressMessages(suppressWarnings(classes = "bayesSYNC_warning", {
      data <- sync_data(
        file("data.csv.gz"), "subject", "time", annotations = file("subjects.csv"), ...
      )
      test_variables(bayesSYNC(data, verbose = FALSE), formula)
    }))
  }
  zohar <- tests_of("zohar", ~ group * time)
  rise <- subset(effect_contrasts(zohar, 20, 4), contrast == "average" & variable == "FcR3A_S1")
  expect_gt(rise$estimate, 1.5)
  expect_gt(n_found(zohar, "time"), 80)
  gaps <- subset(effect_contrasts(zohar, 8), contrast == "Severe - Deceased")
  expect_gt(sum(gaps$p_adjusted < 0.05), 0)
  saa2 <- subset(tests_of("demichev", ~ severity * time)$tests, variable == "SAA2")
  expect_lt(saa2$p_adjusted[saa2$term == "severity"], 0.01)
  expect_near(saa2$estimate[saa2$term == "severity"], 3, 2)
  fission <- tests_of("fission", ~ strain * time, family = "counts")$tests
  atf21 <- "SPBC2F12.09c"
  expect_lt(fission$p_adjusted[fission$variable == atf21 & fission$term == "strain:time"], 0.01)
})

test_that("factors do not run away when the search starts again", {
  skip_without_studies()
  data <- quietly(sync_data(read_cohort("lucas"), "subject", "time"))
  centre <- colMeans(data$values, na.rm = TRUE)
  spread <- apply(data$values, 2, sd, na.rm = TRUE)
  expect_lt(max(abs(scale(fitted(robust_fit(data, "auto")), centre, spread))), 8)
})
