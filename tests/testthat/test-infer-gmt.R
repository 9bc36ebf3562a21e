gmt_file <- function(text, open = file) {
  path <- withr::local_tempfile(.local_envir = parent.frame())
  connection <- open(path, "wb")
  writeBin(charToRaw(text), connection)
  close(connection)
  path
}

test_that("GMT files are read with any line ending, and compressed", {
  expected <- structure(list(a = c("x", "y"), b = "z"), description = c("first", "second"))
  for (ending in c("\n", "\r\n", "\r")) {
    text <- paste("a\tfirst\tx\ty\tx\t", "", "b\tsecond\tz", sep = ending)
    expect_identical(read_gmt(gmt_file(text)), expected)
    expect_identical(read_gmt(gmt_file(text, gzfile)), expected)
  }
  expect_error(read_gmt(gmt_file("a,first,x,y")), "GMT format")
  expect_message(read_gmt(gmt_file("a\t\tx\na\t\ty")), "same name")
})

test_that("enrichment tells up from down", {
  fit <- robust_fit(sparse_cohort(1, N = 30, p = 150)$data)
  down <- rownames(fit$ppi)[fit$ppi[, 1] > 0.5 & fit$B_hat[, 1] < 0]
  file <- gmt_file(paste(c("falling", "what falls", down), collapse = "\t"))
  found <- quietly(test_enrichment(fit, file, factors = 1, direction = "each"))
  expect_identical(found$direction, c("down", "up"))
  expect_equal(found$n_overlap, c(length(down), 0))
  expect_equal(found$p_value, c(1 / choose(150, length(down)), 1))
  expect_identical(found$description[1], "what falls")
  draw(plot(found))
})

test_that("a title or a header is no set", {
  sets <- "a\tna\tIL6\tCRP\nb\tna\tMX1"
  for (title in c("Blood modules", "Blood modules\t\t\t", "name\tdescription\tgenes")) {
    expect_message(read <- read_gmt(gmt_file(paste0(title, "\n", sets))), "title")
    expect_identical(read, read_gmt(gmt_file(sets)))
  }
})

test_that("without descriptions, each set keeps its first gene", {
  for (sets in list(
    list(a = c("IL6", "CRP", "TNF"), b = c("MX1", "OAS1", "ISG15")),
    list(a = c("il6", "crp"), b = c("crp", "il6", "tnf")), list(a = c("3569", "1401", "7124"))
  )) {
    file <- gmt_file(
      paste(names(sets), sapply(sets, paste, collapse = "\t"), sep = "\t", collapse = "\n")
    )
    expect_warning(read <- read_gmt(file), "no column of descriptions")
    expect_equal(read, sets, ignore_attr = "description")
  }
  for (about in c("na", "", "GO:0006954", "http://example.org/a", "acute phase")) {
    expect_silent(read_gmt(gmt_file(paste0("a\t", about, "\tIL6\tCRP"))))
  }
})
