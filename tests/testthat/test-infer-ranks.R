study <- trial_study(2, N = 24, p = 400, size = 2)
fit <- robust_fit(study$data, Q = 3)
genes <- colnames(study$data)
sets <- list(affected = genes[1:25], module = genes[1:400 %% 8 == 0][-(1:10)], other = genes[50:55])
random <- withr::with_seed(1, replicate(300, sample(genes, 15), simplify = FALSE))
names(random) <- paste0("random", 1:300)

test_that("a factor's members rank first, with their direction and leading members", {
  table <- quietly(test_enrichment(fit, sets, method = "rank"))
  expect_identical(names(table)[1:7], c(
    "factor", "set", "direction", "p_value", "p_adjusted", "description", "leading"
  ))
  best <- table[table$set == "module", ][1, ]
  expect_identical(best$direction, "up")
  expect_lt(best$p_value, 1e-6)
  expect_true(all(strsplit(best$leading, ", ")[[1]] %in% sets$module))
  flipped <- quietly(test_enrichment(flip_factor(fit, best$factor), sets, method = "rank"))
  expect_identical(flipped$direction[flipped$set == "module"][1], "down")
  draw(plot(table))
})

test_that("tests and contrasts of variables find the affected set, and random sets hold", {
  tests <- test_variables(fit, ~ arm * time)
  contrasts <- effect_contrasts(tests, 6, 0)
  for (x in list(tests, contrasts[contrasts$contrast != "average", ])) {
    table <- quietly(test_enrichment(x, c(sets, random)))
    if (!is.null(table$term)) table <- table[table$term == "arm:time", ]
    expect_identical(table$set[1], "affected")
    expect_lt(mean(table$p_value[table$set %in% names(random)] < 0.05), 0.08)
  }
  expect_lt(mean(quietly(test_enrichment(fit, random, method = "rank"))$p_value < 0.05), 0.08)
  expect_error(test_enrichment(tests, sets, method = "overlap"), "rank")
  of_factors <- effect_contrasts(factor_effects(fit, ~time), 4)
  expect_error(test_enrichment(of_factors, sets), "These are of factors")
})

test_that("a set that moves together holds its level under labels that mean nothing", {
  p_values <- withr::with_seed(1, replicate(20, {
    labels <- data.frame(subject = 1:24, coin = sample(rep(c("heads", "tails"), 12)))
    tests <- test_variables(add_annotations(fit, labels), ~coin, df = 1)
    quietly(test_enrichment(effect_contrasts(tests, 2), sets["module"]))$p_value
  }))
  expect_lte(sum(p_values < 0.05), 3)
})

test_that("a background limits the comparison", {
  for (method in c("overlap", "rank")) {
    table <- quietly(test_enrichment(fit, sets, 1, method = method, background = genes[1:200]))
    expect_equal(table$n_matched[table$set == "module"], 15)
  }
  expect_error(quietly(test_enrichment(fit, sets, background = "absent")), "background")
})

test_that("enrichment reads the rows that it is handed, and they carry no others", {
  tests <- test_variables(fit, ~ arm * time)
  gaps <- function(time) subset(effect_contrasts(tests, time, 0), contrast != "average")
  enriched <- function(table) quietly(test_enrichment(table, sets))
  expected <- enriched(gaps(6))
  expect_equal(enriched(transform(gaps(6), log2 = estimate / log(2))), expected)
  merged <- merge(gaps(6), data.frame(variable = genes, size = 1))
  expect_equal(enriched(merged), expected, ignore_attr = TRUE)
  expect_setequal(enriched(rbind(gaps(2), gaps(6)))$time, c(2, 6))
  turned <- enriched(transform(gaps(6), estimate = -estimate, contrast = "control - treated"))
  expect_equal(turned$z, -expected$z)
  expect_equal(enriched(gaps(6)[-(1:5), ])$n_matched[1], 20)
  expect_lt(length(serialize(head(gaps(6), 3), NULL)), 3000)
  expect_equal(enriched(data.frame(as.list(gaps(6)))), expected)
  expect_error(enriched(gaps(6)[c("variable", "time")]), "effect_contrasts")
  expect_identical(class(tidy(expected)), "data.frame")
})

test_that("a set that moves together but is in no factor does not name one", {
  study <- arm_study(1, p = 300, n_moving = 60, N = 20)
  modules <- split(paste0("G", 61:300), rep(1:20, each = 12))
  shared <- withr::with_seed(2, matrix(rnorm(100 * 20, sd = 0.45), 100))
  study$Y[, 61:300] <- study$Y[, 61:300] + shared[, rep(1:20, each = 12)]
  fit <- robust_fit(read_arms(study), Q = 1)
  expect_gt(min(quietly(test_enrichment(fit, modules, method = "rank"))$p_adjusted), 0.05)
})

test_that("sets that move together hold their level in a term when subjects are few", {
  withr::local_seed(1)
  sheet <- design_sheet(10, 0:4)
  shared <- matrix(rt(50 * 20, 3), 50)
  fit <- design_fit(sheet, design_values(sheet, p = 300) + shared[, rep(1:20, each = 15)])
  modules <- split(paste0("G", 1:300), rep(1:20, each = 15))
  p_values <- replicate(15, {
    labelled <- add_annotations(fit, data.frame(id = 1:10, coin = sample(1:10 > 5)))
    table <- quietly(test_enrichment(test_variables(labelled, ~ coin * time), modules))
    table$p_value[table$term == "coin:time"]
  })
  expect_lt(mean(p_values < 0.05), 0.06)
})
