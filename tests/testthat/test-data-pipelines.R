# Tables as pipelines write them.

sheet <- data.frame(sample = paste0("S", 1:24), id = rep(1:8, each = 3), day = c(0, 7, 14))
values <- withr::with_seed(
  1, matrix(rnorm(720, 8), 30, dimnames = list(paste0("g", 1:30), sheet$sample))
)
read <- function(x, samples = sheet, ...) sync_data(x, "id", "day", samples = samples, ...)
clean <- quietly(read(values))
named <- function(names) `colnames<-`(values, names)

test_that("a sample's name is found within a path, a prefix or an ending", {
  for (frame in c("/data/run 2/%s.bam", "LFQ intensity %s", "D:\\raw\\x_%s_inj1.d", "%s_profile")) {
    names <- sprintf(frame, sheet$sample)
    expect_equal(quietly(read(named(names)))$values, clean$values)
    expect_equal(quietly(read(named(make.names(names))))$values, clean$values)
    expect_equal(quietly(read(values, transform(sheet, sample = names)))$time, clean$time)
  }
  expect_match(capture_messages(read(named(names))), "a prefix or an ending", all = FALSE)
})

test_that("names that could be of two samples, or two columns of one, are refused", {
  both <- cbind(
    named(paste("Intensity", sheet$sample)), named(paste("LFQ intensity", sheet$sample))
  )
  expect_error(read(both), "\"Intensity S1\", \"LFQ intensity S1\". Keep one kind")
  expect_error(read(named(paste0(sheet$sample, "_S", c(2:24, 1), "_L001"))), "No column of `x`")
})

test_that("a file that was read with the wrong header or separator is said to be", {
  titled <- function(table) read.csv(text = c("Report,,", capture.output(write.csv(table[1:2]))))
  expect_error(read(titled(as.data.frame(values))), "lines above its header")
  expect_error(sync_data(titled(sheet), "id", "day"), "lines above its header")
  expect_error(read(data.frame(gene.S1.S2 = "g1;1;2")), "Check `sep`")
})

test_that("the user chooses the column of names, and blank rows and numeric ids are understood", {
  table <- data.frame(
    protein = paste0("P", 1:30), gene = rownames(values), values, row.names = NULL
  )
  expect_equal(quietly(read(table, variable = "gene"))$values, clean$values)
  expect_equal(quietly(read(rbind(table[-1], NA, NA)))$values, clean$values)
  expect_error(quietly(read(table, variable = "symbol")), "symbol")
  otus <- data.frame("#OTU ID" = 401:430, values, row.names = NULL)
  expect_equal(colnames(quietly(read(otus))), as.character(401:430))
})

test_that("a long table takes a sample sheet", {
  long <- data.frame(
    gene = rownames(values), run = rep(paste0(sheet$sample, ".raw"), each = 30), y = c(values)
  )
  read_long <- function(x) quietly(read(x, variable = "gene", value = "y"))
  expect_equal(read_long(long[c(1:720, 5), ])$values, clean$values)
  expect_equal(read_long(long[-32, ])$values, replace(clean$values, cbind(2, 2), NA))
  expect_error(read_long(rbind(long, replace(long[5, ], "y", 0))), "different values of \"g5\"")
  expect_error(read_long(long[-2]), "No column of `x`")
})

test_that("text that holds numbers is read as numbers, or is quoted", {
  sheet$bmi <- 20.5 + sheet$id
  typed <- rbind(c("#q2:types", "categorical", "numeric", "numeric"), sheet)
  expect_equal(quietly(read(values, typed)), quietly(read(values, sheet)))
  sheet$bmi[1:3] <- "n/a"
  expect_match(capture_messages(data <- read(values, sheet)), "\"n/a\" as missing", all = FALSE)
  expect_equal(data$annotations$bmi, c(NA, 22.5:28.5))
  sheet$bmi[1:3] <- "21,5"
  expect_warning(
    formula_visits(robust_fit(quietly(read(values, sheet)), 1), ~bmi), "such as \"21,5\""
  )
  for (codes in list(c("1", "2"), c("01", "n/a"), c("1.1", "1.10", "n/a"), factor(c("1", "n/a")))) {
    expect_identical(label_or_numbers(codes, "a label"), codes)
  }
})

test_that("totals are left out, by their paths or by their sums", {
  species <- exp(values)
  genera <- rowsum(species, rep(paste0("genus", 0:9), each = 3))
  rownames(species) <- paste0(rep(rownames(genera), each = 3), "|", rownames(species))
  ranks <- log(rbind(genera, species))
  expect_warning(data <- quietly(read(ranks)), "\"genus0\".* holds \"genus0[|]g1\"")
  expect_identical(colnames(data), rownames(species))
  expect_identical(colnames(quietly(read(ranks, variables = 1:40))), rownames(ranks))
  expect_no_warning(quietly(read(species)))
  expect_warning(quietly(read(rbind(exp(values), all = colSums(exp(values))))), "factors: \"all\"")
  genes <- exp(rbind(values, values + 1, values * 1.1, values * 0.9))[c(1, 1:120), ]
  expect_no_warning(quietly(read(genes)))
  groups <- `rownames<-`(values, c(paste0("g", 1:15), paste0("g", 1:15, ";h")))
  expect_no_warning(quietly(read(groups)))
})

test_that("sets come as list columns, regulons and orthologs, and take groups of proteins", {
  labels <- data.frame(variable = c(paste0("Il", 1:20), "Tf1", "Tf2"))
  wanted <- list(Tf1 = paste0("Il", 1:5), Tf2 = paste0("Il", 6:15))
  pairs <- data.frame(set = rep(names(wanted), c(5, 10)), gene = unlist(wanted))
  tables <- list(
    pairs, list2DF(list(set = names(wanted), genes = wanted)),
    cbind(human = toupper(pairs$gene), pairs)
  )
  for (table in tables) expect_equal(read_sets(table, labels), wanted, ignore_attr = "description")
  expect_message(read_sets(c(wanted, list(retired = NULL)), labels), "empty: \"retired\"")
  groups <- data.frame(variable = c("A;B", "C; D", "E;F"))
  expect_equal(quietly(gene_names(groups, c("A", "B", "D")))$variable, c("A", "D", "E;F"))
})

test_that("one sample takes a matrix of limits", {
  one <- values[, 1, drop = FALSE]
  data <- quietly(read(one, sheet[1, ], lower_limit = 0 * one + 8))
  expect_equal(data$values, t(pmax(one, 8)))
})
