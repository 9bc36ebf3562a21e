# Secrets are planted in a study and in the frame that analyses it, and sought in the bytes that
# saveRDS() would write.

holds <- function(x, secret) {
  bytes <- if (is.character(secret)) secret else writeBin(as.double(secret), raw(), endian = "big")
  length(grepRaw(bytes, serialize(x, NULL), fixed = TRUE)) > 0
}

secret_study <- function(family) {
  withr::local_seed(1)
  sheet <- expand.grid(visit = 0:3, k = 1:20)
  sheet$record <- paste0("MRN", 7700 + sheet$k)
  sheet$date <- as.Date("2021-03-01") + 3 * sheet$k + 7 * sheet$visit
  sheet$name <- paste("Patient name", sheet$k)
  sheet$diagnosis <- c("Rare disease", "none")[1 + (sheet$k > 5)]
  sheet$home <- paste("Street", sheet$k %/% 2)
  sheet$arm <- c("a", "b")[1 + sheet$k %% 2]
  sheet$age <- rnorm(20, 50, 10)[sheet$k]
  sheet$dose <- rexp(80)
  sheet$sample <- paste0("Tube", 1:80)
  values <- matrix(rnorm(20 * 60), 20)[sheet$k, ] + rnorm(80 * 60) +
    outer(rnorm(80) + sheet$visit, 1:60 <= 20)
  if (family == "counts") values[] <- rpois(length(values), exp(values))
  dimnames(values) <- list(sheet$sample, paste0("G", 1:60))
  quietly(sync_data(
    t(values), "record", "date", samples = sheet[-(1:2)], time_zero = "first_visit",
    family = family, depth = if (family == "counts") "total", cluster = "home"
  ))
}

study_secrets <- list(
  "MRN77", "Tube", "Patient name", "Rare disease", "Street", as.Date("2021-03-01") + 3 * 7
)

every_result <- function(data) {
  key <- data.frame(name = paste("Jane", "Doe")) # nolint: object_usage_linter.
  shift <- 1
  scaled <- function(x) {
    key <- 2 # a local name, which is not the caller's
    log(x + shift) / key
  }
  helper <- function(x) scaled(x) # nolint: object_usage_linter.
  fit <- bayesSYNC(data, adjust = ~ helper(dose), verbose = FALSE)
  tests <- test_variables(fit, ~ arm * time + helper(age))
  effects <- factor_effects(fit, ~ arm * time + helper(age))
  sets <- list(moving = paste0("G", 1:20), other = paste0("G", 30:45))
  list(
    nameless = list(
      tests = tests, effects = effects, waves = find_waves(tests), summary = summary(fit),
      label = test_variables(fit, helper(dose) ~ time), findings = sync_findings(fit, ~ arm * time),
      contrasts = effect_contrasts(tests, 7, 0), of_factors = effect_contrasts(effects, 7, 0),
      curves = variable_effects(tests), sets = test_enrichment(tests, sets),
      overlaps = test_enrichment(fit, sets), association = test_association(fit, "arm"),
      diagnosis = diagnose_factors(fit, 1), stability = factor_stability(fit, 1),
      validation = cross_validate(data, Q = 1, folds = 2, adjust = ~ helper(dose)),
      loadings = factor_loadings(fit), variance = variance_explained(fit), glance = glance(fit),
      eigenfunctions = eigenfunctions(fit), prediction = predict(fit)
    ),
    of_subjects = list(
      fit = fit, data = data, scores = factor_scores(fit), values = factor_values(fit),
      outliers = outliers(fit), mixups = find_mixups(fit), clock = estimate_time(fit),
      shifts = align_subjects(fit), imputed = impute(fit), field = fit$list_h_hat,
      choice = bayesSYNC_model_choice(data, NULL, "Q", list(1), list(1, 1), adjust = ~ helper(dose))
    )
  )
}

for (family in c("gaussian", "counts")) {
  test_that(paste("no result of", family, "values holds what it does not show"), {
    results <- quietly(every_result(secret_study(family)))
    leaking <- function(results, secret) names(Filter(function(x) holds(x, secret), results))
    expect_identical(leaking(unlist(results, FALSE), paste("Jane", "Doe")), character())
    for (secret in study_secrets) {
      expect_identical(leaking(results$nameless, secret), character())
      expect_true(holds(results$of_subjects$fit, secret))
    }
    expect_identical(leaking(results$of_subjects, "Patient name"), c(
      "fit", "data", "scores", "values", "choice"
    ))
  })
}

test_that("a helper of `adjust` comes along with what it names, and without its script", {
  script <- "# Jane Doe
    key <- 'Jane Doe'
    tools <- list(cut = function(x) pmin(x, most))
    most <- 2
    even <- function(x, n) if (n == 0) tools$cut(x) else odd(x, n - 1)
    odd <- function(x, n) even(x, n - 1)
    bayesSYNC(data, Q = 1, adjust = ~ even(dose, 2) + sapply(age, function(age) age^2))"
  data <- secret_study("gaussian")
  fit <- quietly(eval(parse(text = script, keep.source = TRUE), list(data = data), globalenv()))
  expect_false(holds(fit, "Jane Doe"))
  expect_equal(
    in_new_process(function(fit) predict(fit, newdata = fit$data), fit), predict(fit),
    tolerance = 0.01
  )
})

test_that("results of an earlier release lose their secrets when they are upgraded", {
  saved <- readRDS(test_path("fixtures", "release-1.4.0.rds"))$results
  enrolled <- as.Date("2021-03-01") + 2 * 7
  for (result in list(saved$effects$result, saved$tests$result, saved$tests$waves)) {
    expect_true(holds(result, enrolled))
    expect_false(holds(upgraded(result), enrolled) || holds(upgraded(result), "patient_"))
  }
})

test_that("a report names nobody, unless it is asked to", {
  data <- secret_study("gaussian")
  data$values[c(2, 30), ] <- data$values[c(30, 2), ]
  data$values[11, 5] <- 90
  data$values[data$subject == 9, 41:50] <- data$values[data$subject == 9, 41:50] + 9
  fit <- quick_fit(data)
  diagnosis <- diagnose_factors(fit, 1)
  diagnosis$reason[1] <- check_concentration(data, cbind(1:80 == 3))$doubts[1]
  page <- function(...) {
    file <- withr::local_tempfile()
    readLines(quietly(sync_report(fit, file, diagnosis = diagnosis, ...)))
  }
  expect_no_match(page(), "MRN77|Tube[0-9]|2021-")
  expect_gt(sum(grepl("MRN77", page(identify = TRUE))), 1)
})
