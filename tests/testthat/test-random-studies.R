# Two studies of each timing. `make accuracy` draws hundreds, beside the textbook analyses.
test_that("drawn studies give their effects, at the stated FDR and coverage", {
  skip_on_cran()
  scores <- sapply(1:16, function(seed) {
    study <- drawn_study(seed, p = 120)
    analysis <- quietly(suppressWarnings(package_analysis(study), "bayesSYNC_warning"))
    c(analysis_scores(analysis, study), planted = sum(study$kind != "null"))
  })
  expect_gt(min(scores["true", ] / scores["planted", ]), 0.2)
  expect_gt(sum(scores["true", ]) / sum(scores["planted", ]), 0.6)
  expect_lt(mean(scores["false", ]), 0.07)
  expect_gt(mean(scores["covered", ]), 0.93)
})
