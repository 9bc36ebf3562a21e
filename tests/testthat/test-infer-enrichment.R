test_that("over-representation agrees with Fisher's test, against the measured variables", {
  fit <- small_fits$paper
  selected <- fit$ppi[, 1] >= 0.5
  set <- c(names(which(selected))[1:4], names(which(!selected))[1], "unmeasured")
  expect_message(
    table <- test_enrichment(fit, list(a = c(set, set[1]), b = "other"), 1), "5 of the 7 names"
  )
  expect_equal(
    unlist(table[1, c("n_set", "n_matched", "n_overlap")]),
    c(n_set = 6, n_matched = 5, n_overlap = 4)
  )
  expect_equal(
    table$p_value,
    c(fisher.test(selected, names(selected) %in% set, alternative = "greater")$p.value, NA)
  )
  expect_error(test_enrichment(fit, list(a = "other")), "No name")
  expect_identical(rank_loadings(fit, 2), sort(fit$B_hat[, 2], decreasing = TRUE))
})
