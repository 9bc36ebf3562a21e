samples <- data.frame(
  id = small_subject, day = small_time, row.names = paste0("s", seq_along(small_time))
)
assay <- `colnames<-`(t(small_values), rownames(samples))
reads <- round(exp(2 + assay / 2))

expect_read_as <- function(data, values) {
  expect_equal(data$values, t(values), ignore_attr = TRUE)
  expect_identical(data$subjects[data$subject], small_subject)
  expect_equal(data$time, small_time)
}

test_that("a DGEList gives counts at its normalised depth", {
  skip_if_not_installed("edgeR")
  x <- edgeR::calcNormFactors(edgeR::DGEList(reads, samples = samples))
  data <- suppressMessages(sync_data(x, "id", "day"))
  expect_read_as(data, reads)
  expect_identical(data$family, "counts")
  expect_equal(c(data$depth), x$samples$lib.size * x$samples$norm.factors)
})

test_that("an EList and an ExpressionSet are read with their sample data", {
  skip_if_not_installed("limma")
  skip_if_not_installed("Biobase")
  weighted <- limma::voom(reads)
  weighted$targets <- samples
  expect_message(data <- sync_data(weighted, "id", "day"), "weights")
  expect_read_as(data, weighted$E)
  x <- Biobase::ExpressionSet(assay, Biobase::AnnotatedDataFrame(samples))
  expect_read_as(sync_data(x, "id", "day"), assay)
})

test_that("phyloseq is read whichever way its table lies", {
  skip_if_not_installed("phyloseq")
  for (table in list(phyloseq::otu_table(reads, TRUE), phyloseq::otu_table(t(reads), FALSE))) {
    x <- phyloseq::phyloseq(table, phyloseq::sample_data(samples))
    data <- suppressMessages(sync_data(x, "id", "day"))
    expect_read_as(data, reads)
    expect_identical(data$family, "counts")
  }
})

test_that("sparse matrices and DataFrames are read", {
  skip_if_not_installed("Matrix")
  skip_if_not_installed("S4Vectors")
  expect_read_as(small_data(Matrix::Matrix(small_values, sparse = TRUE)), assay)
  expect_read_as(sync_data(S4Vectors::DataFrame(small_table), "id", "day"), assay)
})

test_that("a MultiAssayExperiment and a list of tables give the same views", {
  tables <- list(a = small_table[1:8], b = data.frame(samples, t(reads))[-(1:5), ])
  expected <- sync_data(tables, "id", "day", family = c(b = "counts"))
  expect_identical(expected$family, c("gaussian", "counts"))
  expect_error(sync_data(tables, "id", "day", family = "counts"), "In view \"a\"")
  skip_if_not_installed("MultiAssayExperiment")
  x <- MultiAssayExperiment::MultiAssayExperiment(
    list(a = assay[1:6, ], b = reads[, -(1:5)]), samples
  )
  data <- suppressMessages(sync_data(x, "id", "day", family = c(b = "counts")))
  expect_equal(data$values, expected$values, ignore_attr = TRUE)
  expect_equal(data$depth, expected$depth, ignore_attr = TRUE)
})
