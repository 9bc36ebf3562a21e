study <- arm_study(1, p = 8)
read_both <- function(...) {
  assays <- list(protein = study$Y, rna = study$counts)
  sync_data(assays, study$sheet$id, study$sheet$day, ...)
}

test_that("an argument with an entry per view goes to its view", {
  expected <- read_both(family = c(rna = "counts"))
  expect_identical(expected$family, c("gaussian", "counts"))
  expect_identical(read_both(family = c("gaussian", "counts")), expected)
  expect_identical(read_both(family = list("gaussian", "counts")), expected)
  expect_error(read_both(family = rep("counts", 3)), "entry for each")
  limited <- read_both(family = c(rna = "counts"), lower_limit = c(protein = 0))
  expect_equal(min(limited$values[, 1:8]), 0)
  named <- lapply(study$sheet[200:1, 1:2], setNames, study$sheet$sample[200:1])
  by_name <- sync_data(list(a = study$Y, b = study$Y), named$id, named$day)
  expect_identical(by_name$time, study$sheet$day)
})

test_that("a MultiAssayExperiment's labels and map win over its experiments'", {
  skip_if_not_installed("MultiAssayExperiment")
  skip_if_not_installed("edgeR")
  units <- with(study$sheet, data.frame(id, day = day %/% 50, group = arm, row.names = sample))
  shuffled <- withr::with_seed(1, sample(200))
  renamed <- `colnames<-`(t(study$counts)[, shuffled], paste0("run", 1:200))
  map <- MultiAssayExperiment::listToMap(list(
    a = data.frame(primary = rownames(units), colname = rownames(units)),
    b = data.frame(primary = rownames(units)[shuffled], colname = colnames(renamed))
  ))
  experiments <- list(
    a = edgeR::DGEList(t(study$counts)), b = edgeR::DGEList(renamed, group = shuffled)
  )
  mae <- MultiAssayExperiment::MultiAssayExperiment(experiments, units, map)
  data <- quietly(sync_data(mae, "id", "day"))
  expect_identical(data$annotations$group, rep(c("treated", "control"), 20))
  expect_true("group.b" %in% names(data$visit_annotations))
  expect_equal(data$values[, 1:8], data$values[, 9:16], ignore_attr = TRUE)
})
