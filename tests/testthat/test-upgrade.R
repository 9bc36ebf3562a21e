for (version in 3:4) {
  saved <- readRDS(test_path("fixtures", sprintf("results-%d.rds", version)))

  test_that(paste("effects of factors in format", version, "give the answers that they gave"), {
    for (own in saved$results[c("effects", "untimed")]) {
      expect_output(print(own$result), "Factor_1")
      expect_equal(effect_contrasts(own$result, c(2, 7), baseline = 0), own$contrasts)
      expect_equal(variable_effects(own$result, "G1", time = 3), own$carried)
      expect_identical(as.data.frame(own$result), own$result$tests)
      draw(plot(own$result))
      draw(plot(own$result, variables = "G1"))
    }
  })

  test_that(paste("tests and contrasts of variables in format", version, "still work"), {
    own <- saved$results$tests
    expect_output(print(own$result), "arm:time: 8 with")
    changes <- effect_contrasts(own$result, c(2, 7), 0)
    expect_equal(changes$estimate, own$contrasts$estimate, tolerance = 0.05)
    expect_identical(quietly(test_enrichment(own$result, saved$sets))$set[1], "moving")
    sets <- quietly(test_enrichment(subset(own$contrasts, time == 7), saved$sets))
    both <- merge(as.data.frame(sets), own$enrichment, by = c("contrast", "time", "set"))
    expect_equal(nrow(both), nrow(sets))
    expect_gt(cor(both$z.x, both$z.y), 0.95)
    for (x in own[c("result", "contrasts")]) draw(plot(x))
  })
}

test_that("saved waves still work", {
  saved <- readRDS(test_path("fixtures", "results-4.rds"))
  waves <- saved$results$tests$waves
  expect_output(print(waves), "1 wave of 8 variables")
  expect_identical(quietly(test_enrichment(waves, saved$sets))$set[1], "moving")
  draw(plot(waves))
})
