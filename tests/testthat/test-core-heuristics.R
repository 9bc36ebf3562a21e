for (name in names(heuristic_scores)) {
  test_that(paste("the robust model does worse without", name), {
    skip_on_cran()
    scores <- rowMeans(vapply(1:4, score_heuristic, numeric(2), name = name))
    expect_gt(scores[["with"]], scores[["without"]] + 0.005)
  })
}
