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
  found <- test_enrichment(fit, file, factors = 1, direction = "each")
  expect_identical(found$direction, c("down", "up"))
  expect_equal(found$n_overlap, c(length(down), 0))
  expect_equal(found$p_value, c(1 / choose(150, length(down)), 1))
  expect_identical(found$description[1], "what falls")
  draw(plot(found))
})
