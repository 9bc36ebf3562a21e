study <- assay_study(1, function(logs, ...) logs, 0.2, 1, 0.5, p = 60)
symbols <- replace(paste0("Sym", 1:60), 2:3, c("Sym1", NA))
genes <- data.frame(chromosome = 60:1, gene_name = symbols, row.names = colnames(study$x))
data <- read_assay(study, features = genes[60:1, ])
fit <- robust_fit(data, Q = 2)
tests <- test_variables(fit, ~time)

test_that("facts about variables are matched by name, and follow subsets and views", {
  expect_identical(data$features$chromosome, 60:1)
  expect_identical(data$feature_labels[1:4], c("Sym1", "Sym1", "G3", "Sym4"))
  expect_identical(colnames(data[, c("Sym5", "Sym1", "G9")]), c("G5", "G1", "G2", "G9"))
  joined <- sync_views(a = data[, 4:5], b = read_assay(study)[, 1])
  expect_identical(joined$features$chromosome, c(57L, 56L, NA))
  expect_identical(shown_variables(joined), c("a:Sym4", "a:Sym5", "b:G1"))
  expect_identical(
    read_assay(study, features = genes, feature_label = "chromosome")$feature_labels[1], "60"
  )
  expect_error(read_assay(study, features = data.frame(x = letters)), "No column of `features`")
})

test_that("containers and tables bring their own", {
  sheet <- data.frame(sample = paste0("S", 1:96), id = study$id, day = study$day)
  values <- `colnames<-`(t(study$x), sheet$sample)
  table <- data.frame(gene_id = rownames(genes), genes[2], values, row.names = NULL)
  labels <- function(x, ...) quietly(sync_data(x, "id", "day", ...))$feature_labels
  expect_identical(labels(table, samples = sheet), data$feature_labels)
  for (package in c("SummarizedExperiment", "edgeR", "phyloseq")) skip_if_not_installed(package)
  experiment <- SummarizedExperiment::SummarizedExperiment(
    list(values), rowData = genes, colData = sheet
  )
  expect_identical(labels(experiment, variables = 4:5), c("Sym4", "Sym5"))
  counts <- round(50 * exp(values))
  expect_identical(
    labels(edgeR::DGEList(counts, samples = sheet, genes = genes)), data$feature_labels
  )
  ranks <- cbind(
    Phylum = "Firmicutes", Family = "Lachnospiraceae", Genus = rep(c("Blautia", NA), 30)
  )
  taxa <- phyloseq::phyloseq(
    phyloseq::otu_table(counts, TRUE), phyloseq::tax_table(`rownames<-`(ranks, rownames(counts))),
    phyloseq::sample_data(`rownames<-`(sheet, sheet$sample))
  )
  expect_identical(labels(taxa)[1:2], c("Blautia", "Lachnospiraceae"))
})

test_that("a lineage goes by its last named rank", {
  lineages <- c(
    "d__Bacteria;p__Firmicutes_A;g__Blautia_A", "k__Bacteria; f__Rikenellaceae; g__; s__",
    "k__Bacteria|g__Prevotella|s__Prevotella_copri", "k__Bacteria;g__Escherichia;s__coli",
    "k__Bacteria.f__Ruminococcaceae.g__uncultured"
  )
  expect_identical(
    last_ranks(lineages),
    c("Blautia_A", "Rikenellaceae", "Prevotella_copri", "Escherichia coli", "Ruminococcaceae")
  )
})

test_that("labels reach tables, plots, sets and sentences", {
  waves <- find_waves(tests, k = 1)
  tables <- list(
    tests$tests, effect_contrasts(tests, 4, 1), factor_loadings(fit), waves$members,
    variable_effects(tests, "Sym4"), variance_explained(fit, "variable")
  )
  for (table in tables) {
    expect_identical(table$label, data$feature_labels[match(table$variable, colnames(data))])
  }
  expect_identical(predict(fit, variables = "Sym4"), predict(fit, variables = "G4"))
  expect_identical(shown_variables(data, 1:3), c("Sym1 (G1)", "Sym1 (G2)", "G3"))
  for (x in list(tests, waves)) expect_output(print(x), "Sym[0-9]")
  expect_match(sync_findings(fit)$sentence[1], "Sym[0-9]")
  plots <- list(plot(tests), plot(waves), plot(fit, "trajectories"), plot(fit, "loadings"))
  for (plot in plots) {
    file <- withr::local_tempfile(fileext = ".pdf")
    withr::with_pdf(file, print(plot), compress = FALSE, useKerning = FALSE)
    expect_match(readLines(file, warn = FALSE), "Sym[0-9]", all = FALSE, useBytes = TRUE)
  }
  sets <- list(moving = paste0("Sym", 4:12), flat = paste0("G", 30:45))
  for (x in list(tests, effect_contrasts(tests, 4, 1))) {
    found <- quietly(test_enrichment(x, sets))
    expect_identical(found$set[1], "moving")
    expect_setequal(found$set, names(sets))
  }
  listed <- data.frame(module = names(sets), genes = vapply(sets, toString, ""))
  expect_identical(quietly(test_enrichment(tests, listed)), quietly(test_enrichment(tests, sets)))
})
