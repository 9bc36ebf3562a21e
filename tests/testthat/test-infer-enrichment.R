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

study <- arm_study(12, p = 120, n_moving = 30)
genes <- colnames(study$Y)
one_view <- robust_fit(read_arms(study), Q = 1)
enrichment <- function(fit, sets) quietly(test_enrichment(fit, sets, 1))
sets <- list(moving = genes[21:40], flat = genes[60:80])

test_that("a gene counts once, however many views have it", {
  twice <- robust_fit(sync_views(rna = read_arms(study), protein = read_arms(study)), Q = 1)
  expect_equal(enrichment(twice, sets), enrichment(one_view, sets))
  expect_equal(
    enrichment(twice, lapply(sets, sprintf, fmt = "rna:%s"))$p_value,
    enrichment(one_view, sets)$p_value
  )
  expect_identical(
    names(rank_loadings(twice, 1, view = "rna"))[1:30] %in% genes[1:30], rep(TRUE, 30)
  )
})

test_that("each view is its own background", {
  noise <- withr::with_seed(1, array(rnorm(200 * 300), c(200, 300), list(NULL, paste0("n", 1:300))))
  fit <- robust_fit(sync_views(a = read_arms(study), b = read_arms(study, noise)), Q = 1)
  table <- enrichment(fit, c(sets, list(noise = colnames(noise)[1:20])))
  expect_equal(
    table[1, c("p_value", "expected")], enrichment(one_view, sets)[1, c("p_value", "expected")]
  )
})

test_that("the test across strata agrees with counting every draw", {
  selected <- list(1:5 <= 2, 1:4 <= 3, 1:6 <= 1)
  drawn <- c(2, 1, 3)
  overlaps <- rowSums(expand.grid(Map(combn, selected, drawn, list(sum))))
  tails <- overlap_tail(0:4, drawn, lengths(selected), replicate(5, sapply(selected, sum)))
  expect_equal(tails, sapply(0:4, function(k) mean(overlaps >= k)))
})

test_that("every probe of a gene matches", {
  values <- `colnames<-`(study$Y[, 120:1], c(genes[1:60], genes[1:60]))
  table <- enrichment(robust_fit(quietly(read_arms(study, values)), Q = 1), list(a = genes[31:60]))
  expect_equal(unlist(table[c("n_matched", "n_overlap")]), c(n_matched = 30, n_overlap = 30))
  expect_equal(table$p_value, 1 / choose(60, 30), tolerance = 0.01)
})

test_that("sets come as pairs or as a binary matrix, either way round, and as numbers", {
  pairs <- data.frame(term = rep(names(sets), lengths(sets)), gene = unlist(sets))
  binary <- `rownames<-`(sapply(sets, `%in%`, x = genes), genes)
  forms <- list(
    pairs, pairs[2:1], as.matrix(pairs), cbind(source = "x", pairs), binary, 1 * t(binary),
    as.data.frame(binary), data.frame(gene = genes, 1 * binary, row.names = NULL)
  )
  for (form in forms) expect_equal(enrichment(one_view, form), enrichment(one_view, sets))
  expect_error(enrichment(one_view, 2 * binary), "only 0 and 1")
  entrez <- robust_fit(read_arms(study, `colnames<-`(study$Y, 99990:100109)), Q = 1)
  expect_equal(enrichment(entrez, list(a = 99990 + 0:14))$n_overlap, 15)
})

test_that("letter case and Ensembl versions are named as the cause of few matches", {
  expect_error(enrichment(one_view, lapply(sets, tolower)), "letter case")
  expect_warning(enrichment(one_view, list(a = c("G1", tolower(genes[2:20])))), "letter case")
  ids <- sprintf("ENSG%011d", 1:120)
  fit <- robust_fit(read_arms(study, `colnames<-`(study$Y, paste0(ids, ".", 1:3))), Q = 1)
  expect_error(enrichment(fit, list(a = ids[1:20])), "Ensembl versions")
})
