test_that("sets of similarly expressed genes do not name a factor that follows expression", {
  withr::local_seed(1)
  id <- rep(1:30, each = 4)
  level <- seq(4, 12, length.out = 2000)
  module <- sample(1000:2000, 40)
  loadings <- replace((runif(2000) < (level - 4) / 12) * runif(2000, 0.4, 1), module, 1.2)
  values <- outer(rnorm(30)[id], loadings) + rep(level, each = 120) + rnorm(240000, 0, 0.5)
  colnames(values) <- paste0("G", 1:2000)
  fit <- robust_fit(sync_data(values, id, rep(1:4, 30)), Q = 1)
  sets <- lapply(setNames(nm = 1:100), function(k) sample(1800, 1) + sample(200, 40))
  sets <- lapply(c(sets, list(module = module)), function(k) paste0("G", k))
  for (method in c("rank", "overlap")) {
    table <- quietly(test_enrichment(fit, sets, method = method))
    expect_identical(table$set[table$p_adjusted < 0.05], "module")
    expect_lte(mean(table$p_value < 0.05), 0.1)
  }
})
