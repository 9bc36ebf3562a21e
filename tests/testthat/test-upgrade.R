fixture <- function(name) readRDS(test_path("fixtures", paste0(name, ".rds")))

releases <- c("release-1.4.0", "release-2.0.0", "release-2.1.0")

saved_fits <- c(
  lapply(stats::setNames(nm = paste0("format-", 1:4)), fixture),
  lapply(stats::setNames(nm = releases), function(name) fixture(name)$fits)
)

for (name in names(saved_fits)) {
  test_that(paste("the fits of", name, "give the answers that they gave"), {
    for (own in saved_fits[[name]]) {
      fit <- own$fit
      expect_equal(predict(fit, interval = "prediction"), own$prediction)
      expect_equal(fit$list_h_upp, own$list_h_upp)
      # Until 2.1.0, `se` left out the doubt in the average subject.
      scores <- factor_scores(fit, newdata = fit$data)
      component <- paste(scores$factor, scores$component)
      average <- ave(factor_scores(fit)$score, component, FUN = function(x) {
        (diff(t.test(x)$conf.int) / 2 / qnorm(0.975))^2
      })
      scores$se <- sqrt(scores$se^2 - average)
      expect_equal(scores, own$scores, tolerance = 1e-5)
      if (!is.null(own[["new_prediction"]])) {
        new <- predict(fit, newdata = fit$data[1:6, ], interval = "credible")
        expect_equal(new, own$new_prediction, tolerance = 1e-5)
      }
      expect_finite_fit(quick_fit(fit$data))
    }
  })
}

test_that("every function upgrades a fit where it comes in", {
  sets <- function(fit) list(some = rownames(fit$ppi)[1:3])
  uses <- list(
    summary, glance, coef, fitted, residuals, impute, outliers, factor_loadings, factor_scores,
    factor_values, eigenfunctions, variance_explained, rank_loadings, find_mixups, estimate_time,
    align_subjects,
    test_association, sync_findings, function(fit) flip_factor(fit, 1)$posterior,
    function(fit) diagnose_factors(fit, 1), function(fit) factor_stability(fit, 1, seed = 1),
    function(fit) factor_effects(fit, ~time), function(fit) test_variables(fit, ~time),
    function(fit) test_enrichment(fit, sets(fit)), function(fit) fit$list_Y_upp[[1]][[1]],
    function(fit) plot(fit, "trajectories")$data, function(fit) fit$data[-1, ],
    function(fit) capture.output(print(fit), print(fit$data))
  )
  for (own in c(saved_fits[["format-1"]]["extended"], saved_fits[["format-2"]]["robust"])) {
    current <- check_fit(own$fit)
    expect_identical(c(current$format_version, current$data$format_version), rep(format_version, 2))
    for (use in uses) {
      answer <- function(fit) suppressWarnings(quietly(use(fit)), "bayesSYNC_warning_fingerprint")
      expect_identical(answer(own$fit), answer(current))
    }
    page <- quietly(sync_report(own$fit, withr::local_tempfile(fileext = ".html")))
    expect_no_match(readLines(page), "could not be run")
  }
})

test_that("a newer format is refused with advice", {
  newer <- function(x) replace(x, "format_version", 99L)
  expect_error(summary(newer(small_fits$paper)), "Update the package")
  expect_error(bayesSYNC(newer(small$data)), "Update the package")
  expect_error(effect_contrasts(newer(factor_effects(base_fit, ~time)), 1), "Update the package")
})

# Effects of format 4, and tests of any older one, are estimated again from their values.
# The others are equal but for rounding, which a design's redundant columns raise to about 1e-7.
expect_same_estimates <- function(table, saved, exactly) {
  if (exactly) {
    return(expect_equal(table[names(saved)], saved, tolerance = 1e-6))
  }
  error <- saved[["se"]] %||% ((saved$upr - saved$lwr) / 4)
  expect_identical(is.na(table$estimate), is.na(saved$estimate))
  expect_lt(max(abs(table$estimate - saved$estimate) / error, na.rm = TRUE), 1.5)
  expect_length(setdiff(names(saved), names(table)), 0)
}

for (version in c("results-3", "results-4", releases)) {
  saved <- fixture(version)

  test_that(paste("effects of factors in", version, "give the answers that they gave"), {
    for (own in saved$results[c("effects", "untimed")]) {
      expect_output(print(own$result), "Factor_1")
      exactly <- !version %in% c("results-4", "release-1.4.0")
      expect_same_estimates(effect_contrasts(own$result, c(2, 7), 0), own$contrasts, exactly)
      expect_same_estimates(variable_effects(own$result, "G1", time = 3), own$carried, exactly)
      expect_identical(as.data.frame(own$result), own$result$tests)
      draw(plot(own$result))
      draw(plot(own$result, variables = "G1"))
    }
  })

  test_that(paste("tests and contrasts of variables in", version, "still work"), {
    own <- saved$results$tests
    n <- with(own$result$tests, sum(term == "arm:time" & p_adjusted < 0.05))
    expect_output(print(own$result), paste("arm:time:", n, "with"))
    changes <- effect_contrasts(own$result, c(2, 7), 0)
    expect_same_estimates(changes, own$contrasts, startsWith(version, "release-2"))
    expect_identical(quietly(test_enrichment(own$result, saved$sets))$set[1], "moving")
    sets <- quietly(test_enrichment(subset(own$contrasts, time == 7), saved$sets))
    both <- merge(as.data.frame(sets), own$enrichment, by = c("contrast", "time", "set"))
    expect_equal(nrow(both), nrow(sets))
    expect_gt(cor(both$z.x, both$z.y), 0.95)
    for (x in own[c("result", "contrasts")]) draw(plot(x))
  })
}

test_that("saved waves still work", {
  for (saved in lapply(c("results-4", releases), fixture)) {
    waves <- saved$results$tests$waves
    expect_output(print(waves), paste("of", nrow(waves$members), "variables"))
    expect_identical(quietly(test_enrichment(waves, saved$sets))$set[1], "moving")
    draw(plot(waves))
  }
})

test_that("saved summaries, diagnoses and effects print and make a report", {
  for (saved in lapply(c("results-2", releases), fixture)) {
    expect_output(print(saved$summary), "steady in .*Adjusted for: plate")
    draw(plot(saved$diagnosis))
    own <- saved$results$effects
    expect_same_estimates(variable_effects(own$result, "G1", time = 3), own$carried, FALSE)
    draw(plot(own$result))
    findings <- quietly(sync_findings(saved$fit, own$result))
    expect_identical(findings, quietly(sync_findings(saved$fit, as.formula(own$result$formula))))
  }
})
