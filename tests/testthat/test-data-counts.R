study <- arm_study(1)
n <- nrow(study$counts)

test_that("faulty counts and depths are named", {
  faulty <- function(at, value) read_arm_counts(study, replace(study$counts, at, value))
  expect_error(faulty(2, -1), "G1.*-1.*row 2")
  expect_error(faulty(n + 3, 0.5), "G2.*0.5.*row 3")
  expect_error(read_arm_counts(study, depth = replace(rep(9, n), 4, 0)), "depth.*row 4")
  expect_error(read_arm_counts(study, depth = 1:2), "number for each row")
})

test_that("estimated counts are rounded, and normalised values are refused", {
  estimated <- study$counts * 0.973
  expect_message(data <- read_arm_counts(study, estimated), "Rounded")
  expect_identical(data, read_arm_counts(study, round(estimated)))
  shares <- study$counts / rowSums(study$counts)
  expect_error(read_arm_counts(study, shares), "proportions")
  expect_error(read_arm_counts(study, log2(study$counts + 1)), "logs")
  expect_error(read_arm_counts(study, 1e6 * shares), "normalising")
})

test_that("a counter's summary lines are neither features nor depth", {
  for (name in c("__no_feature", "X__ambiguous", "N_unmapped", "Unassigned_NoFeatures", "Total")) {
    values <- cbind(study$counts, 1e4 * seq_len(n))
    colnames(values)[61] <- name
    expect_message(data <- read_arm_counts(study, values), name)
    expect_identical(data, read_arm_counts(study))
  }
  expect_equal(ncol(read_arm_counts(study, cbind(study$counts, MAX = 1:n))), 61)
})

test_that("a failed library is set aside, whatever gives the depth", {
  values <- study$counts
  values[7, ] <- 0
  for (depth in list(NULL, "total", study$size)) {
    expect_warning(data <- read_arm_counts(study, values, depth = depth), "failed library: row 7")
    expect_identical(which(!data$used), 7L)
  }
  expect_length(kept_factors(robust_fit(data)), 1)
  values[7, 1:3] <- 1
  expect_warning(read_arm_counts(study, values, depth = study$size), "row 7")
  # Genes that are silent in many samples, as a virus's are, make none a failure.
  silent <- study$counts * (study$sheet$day > 25)
  expect_true(all(read_arm_counts(study, silent, depth = study$size)$used))
})

test_that("stored size factors and offsets set the depth, on the scale of the libraries", {
  skip_if_not_installed("edgeR")
  skip_if_not_installed("DESeq2")
  factors <- exp(sin(seq_len(n)))
  read <- function(x) quietly(sync_data(x, "id", "day"))
  dds <- suppressMessages(DESeq2::DESeqDataSetFromMatrix(t(study$counts), study$sheet, ~1))
  listed <- edgeR::DGEList(t(study$counts), samples = study$sheet)
  expect_equal(read(dds)$depth, read_arm_counts(study)$depth)
  expect_equal(read(listed)$depth, read_arm_counts(study)$depth)
  by_gene <- outer(1:60, factors)
  for (x in list(
    DESeq2::`sizeFactors<-`(dds, value = factors),
    DESeq2::`normalizationFactors<-`(dds, value = by_gene), `$<-`(listed, "offset", log(by_gene))
  )) {
    data <- read(x)
    expect_equal(c(data$depth / factors), rep(exp(mean(log(data$library_size / factors))), n))
    expect_output(print(data), "object's own")
  }
})

test_that("an assay of estimated counts is read as counts", {
  skip_if_not_installed("SummarizedExperiment")
  x <- SummarizedExperiment::SummarizedExperiment(
    list(counts = t(study$counts + 0.3 * (col(study$counts) > 1) * (study$counts %% 3 == 0))),
    colData = study$sheet[1:2]
  )
  expect_message(sync_data(x, "id", "day"), "as counts") |> quietly()
})

test_that("the cell that turned a table into text is the one quoted", {
  text <- replace(study$counts, cbind(5, 30), "2,056")
  expect_error(sync_data(data.frame(study$sheet[1:2], text), "id", "day"), "G30.*\"2,056\"")
  expect_error(read_arms(study, text), "G30.*\"2,056\"")
  expect_error(
    sync_data(as.data.frame(t(text)), "id", "day", samples = study$sheet), "s01-100.*\"2,056\""
  )
})
