study <- arm_study(1, p = 12)
genes <- t(study$counts)
sheet <- study$sheet[withr::with_seed(1, sample(200)), ]
read <- function(x, samples = sheet, ...) {
  sync_data(x, "id", "day", samples = samples, family = "counts", ...)
}
expect_study <- function(data, rows = 1:200) {
  expect_equal(data$values, study$counts[rows, ], ignore_attr = TRUE)
  expect_identical(colnames(data), colnames(study$counts))
  expect_identical(data$subjects[data$subject], study$sheet$id[rows])
  expect_identical(data$time, study$sheet$day[rows])
  expect_identical(data$annotations$arm[data$subject], study$sheet$arm[rows])
}

test_that("genes in rows are joined to their sheet by id, in each form that they come in", {
  file <- withr::local_tempfile()
  write.csv(genes, file)
  counter <- data.frame(
    Geneid = rownames(genes), Chr = "1", Start = 1:12, End = 2:13, Strand = "+", Length = 900,
    `colnames<-`(genes, paste0("out/", colnames(genes), ".bam")), check.names = FALSE
  )
  rownames(counter) <- NULL
  for (x in list(genes, read.csv(file), read.csv(file, row.names = 1), counter)) {
    expect_study(expect_no_warning(quietly(read(x))))
  }
  expect_study(quietly(read(genes, `rownames<-`(sheet[1:3], sheet$sample))))
  entrez <- data.frame(GeneID = 100000L * 1:12, genes, row.names = NULL, check.names = FALSE)
  expect_identical(colnames(quietly(read(entrez)))[1], "100000")
})

test_that("tibbles, sparse matrices, containers and lists of assays take a sheet", {
  for (package in c("tibble", "Matrix", "edgeR")) skip_if_not_installed(package)
  forms <- list(
    tibble::as_tibble(genes, rownames = "gene"), Matrix::Matrix(genes, sparse = TRUE),
    edgeR::DGEList(genes)
  )
  for (x in forms) expect_study(quietly(read(x, tibble::as_tibble(sheet))))
  both <- quietly(read(list(a = genes, b = genes[, 200:1])))
  expect_equal(both$values[, 1:12], both$values[, 13:24], ignore_attr = TRUE)
})

test_that("samples on one side only are named", {
  expect_match(capture_messages(read(genes[, -2])), "in `samples` but not.*s01-25", all = FALSE)
  short <- sheet[sheet$sample != "s01-0", ]
  expect_match(capture_messages(read(genes, short)), "in `x` but not.*s01-0", all = FALSE)
  expect_warning(data <- quietly(read(genes[, -2], short)), "s01-0.*s01-25")
  expect_study(data, -(1:2))
})

test_that("nothing is paired by position", {
  expect_error(read(unname(genes)), "never paired by position")
  expect_error(read(genes, sheet[1:3]), "No column of `x`")
  expect_error(read(`colnames<-`(genes, 1:200), transform(sheet, day = day + 0.5)), "No column")
  expect_error(read(genes, depth = study$size), "named by sample")
  expect_error(sync_data(genes, sheet$id, sheet$day, samples = sheet), "name one of its columns")
  expect_error(read(genes[, c(1, 1:200)]), "several columns for sample \"s01-0\"")
  expect_error(read(genes, rbind(sheet, transform(sheet[1, ], day = 3))), "rows that differ")
})

test_that("depths and limits follow their samples", {
  depth <- setNames(study$size, study$sheet$sample)[sheet$sample]
  expect_equal(c(quietly(read(genes, depth = depth))$depth), study$size)
  expect_equal(c(quietly(read(genes, cbind(sheet, depth), depth = "depth"))$depth), study$size)
  limits <- t(study$Y * 0 + seq(-1, 1, length.out = 200))
  data <- quietly(
    sync_data(t(study$Y), "id", "day", samples = sheet, lower_limit = limits[, sheet$sample])
  )
  expect_equal(data$values, pmax(study$Y, t(limits)))
})
