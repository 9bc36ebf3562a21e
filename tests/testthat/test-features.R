# Every pair of features, through every function that takes a fit. A new feature joins
# helper-features.R, and a new function joins one of the two lists here.

sets <- list(moving = paste0("G", which(1:30 %% 5 %in% 1:2)), flat = paste0("G", 5 * 1:6))

clock_shares <- function(clock, times) {
  ends <- as.double(range(times))
  (sapply(clock[c("estimate", "lwr", "upr")], as.double) - ends[1]) / diff(ends)
}

# What must not depend on the order of rows, the names of levels or the unit of time.
answers <- function(case) {
  fit <- case$fit
  data <- case$newdata %||% fit$data
  times <- case$times(c(0, 10, 42))
  by_visit <- function(x, data) {
    as.matrix(x)[order(data$subject, data$time, rowSums(data$values, TRUE)), ]
  }
  effects <- factor_effects(fit, ~arm, time = times)
  tests <- test_variables(fit, ~ arm * time)
  changes <- effect_contrasts(tests, times[3], times[1])
  answers <- list(
    kept = kept_factors(fit), coef = coef(fit), ranks = rank_loadings(fit)[colnames(fit$data)],
    loadings = factor_loadings(fit)$loading, shares = variance_explained(fit)$share,
    shapes = eigenfunctions(fit, 1, pve_threshold = 0.5, time = times)$value[1:3],
    scores = factor_scores(fit, 1, pve_threshold = 0.5, newdata = case$newdata)$score[1:4],
    values = by_visit(factor_values(fit, 1, newdata = case$newdata)$value, data),
    band = predict(fit, data$subjects[1], times, newdata = case$newdata, interval = "prediction"),
    means = predict(fit, time = times, type = "mean", interval = "credible"),
    fitted = by_visit(fitted(fit), fit$data), imputed = by_visit(impute(fit), fit$data),
    effects = log(effects$tests$p_value), curves = abs(effects$curves$estimate),
    carried = abs(variable_effects(effects, colnames(fit$data)[1])$estimate),
    association = log(test_association(fit, "arm")$p_value[1]),
    enrichment = log(quietly(test_enrichment(fit, sets))$p_value), outliers = nrow(outliers(fit)),
    variables = term_p_values(tests), changes = abs(changes$estimate),
    course = abs(effect_contrasts(factor_effects(fit, ~ arm * time), times)$estimate),
    ranked = quietly(test_enrichment(fit, sets, method = "rank"))$z,
    waves = quietly(find_waves(tests, "arm", k = 1))$members$size,
    findings = abs(sync_findings(fit, ~ arm * time)$estimate), parts = variance_shares(tests, fit),
    clock = by_visit(clock_shares(estimate_time(fit, case$newdata), times), data),
    mixups = nrow(suppressWarnings(find_mixups(fit), "bayesSYNC_warning_fingerprint"))
  )
  lapply(answers, function(x) unname(unlist(x)))
}

# The results that refit or draw.
expect_sound_refits <- function(case) {
  fit <- case$fit
  diagnosis <- diagnose_factors(fit, 1)
  expect_true(diagnosis$trusted)
  expect_equal(factor_stability(fit, 1, seed = 1)$factors$frequency, 1)
  errors <- cross_validate(fit$data, "robust", Q = 1, L = 2, folds = 2, adjust = case$adjust)
  expect_finite(errors[c("mse", "se", "coverage")])
  expect_lt(errors$mse[1], errors$mse[2])
  chosen <- bayesSYNC_model_choice(
    fit$data, NULL, "Q", list(L = 2), list(1, 1), model = "robust", adjust = case$adjust,
    verbose = FALSE, n_g = 2
  )
  expect_gt(abs(cor(coef(chosen), coef(fit))), 0.98)
  effects <- factor_effects(fit, ~arm)
  shifts <- align_subjects(fit)
  expect_gt(mean(shifts$lwr <= 0 & 0 <= shifts$upr), 0.7)
  others <- list(
    fit$data, diagnosis, errors, effects, quietly(test_association(fit)),
    quietly(test_enrichment(fit, sets)), test_variables(fit, ~arm), estimate_time(fit), shifts
  )
  for (x in others) expect_silent(ggplot2::ggplot_build(plot(x)))
  for (type in plot_types) expect_silent(ggplot2::ggplot_build(plot(fit, type)))
  list(diagnosis = diagnosis, effects = effects)
}

test_that("every pair of features meets in some mix", {
  pairs <- unlist(lapply(feature_mixes, function(mix) combn(sort(mix), 2, toString)))
  expect_setequal(c(pairs, "offsets, proportions"), combn(sort(all_feature_names), 2, toString))
})

for (k in seq_along(feature_mixes)) {
  features <- feature_mixes[[k]]
  test_that(paste("results are whole, right and invariant with", toString(features)), {
    if (k > 3) skip_on_cran() # the first three mixes hold most features
    case <- feature_case(features, k)
    fit <- case$fit
    found <- answers(case)
    for (name in names(found)) expect_true(all(is.finite(found[[name]])), label = name)
    disguised <- answers(feature_case(features, k, disguised = TRUE))
    expect_equal(disguised, found, tolerance = 1e-3)

    expect_length(found$kept, 1)
    expect_gt(abs(cor(found$coef, case$tables$loadings)), 0.9)
    expect_equal(max(found$coef) < -min(found$coef), "flipped factor" %in% features)
    expect_lt(max(found$effects, found$enrichment[1]), log(0.01))
    moves <- case$tables$loadings != 0
    expect_gt(mean(found$variables[moves] < 0.05), 0.8)
    expect_equal(found$mixups, 0)
    expect_identical(is.na(residuals(fit)), is.na(fit$data$values))
    expect_equal(predict(fit, newdata = fit$data), predict(fit), tolerance = 0.02)
    expect_finite(c(glance(fit)[c("n_subjects", "n_visits")], fit$list_Y_upp[[1]]))
    expect_identical(tidy(fit), factor_loadings(fit))
    expect_output(
      print(summary(add_annotations(fit, data.frame(subject = fit$data$subjects, x = 1)))),
      "Factor_1"
    )

    results <- expect_sound_refits(case)
    file <- withr::local_tempfile(fileext = ".html")
    quietly(sync_report(fit, file, "Mixed", results$effects, sets, results$diagnosis))
    text <- sub("</main>.*", "", paste(readLines(file), collapse = " "))
    expect_no_match(paste(text, collapse = " "), "\\b(NA|NaN|NULL)\\b")
  })
}
