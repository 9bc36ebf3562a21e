report_of <- function(fit, ...) {
  skip_if_not_installed("rmarkdown")
  skip_if_not(rmarkdown::pandoc_available())
  file <- withr::local_tempfile(fileext = ".html")
  suppressMessages(sync_report(fit, file, ...))
  paste(readLines(file, warn = FALSE), collapse = " ")
}

test_that("a report is self-contained, and users' names stay text", {
  name <- "<script>x</script>*a*`r 1+1`"
  values <- `colnames<-`(small_values, paste0(name, 1:14))
  labels <- data.frame(subject = small$data$subjects, arm = paste0(name, 1:2))
  fit <- quick_fit(small_data(values, annotations = labels), model = "robust", Q = 1)
  page <- report_of(fit, title = name, effects = ~arm, diagnosis = diagnose_factors(fit, 1))
  expect_no_match(page, "<script>x|<em>a</em>|(src|href)=\"(?!data:|#)", perl = TRUE)
  expect_match(page, "&lt;script&gt;x&lt;/script&gt;*a*`r 1+1`", fixed = TRUE)
  expect_match(page, "Q = 1.*L = 3")
})

test_that("a report says when there is no factor", {
  expect_match(report_of(quick_fit(noise_data(20, 10, 1))), "No factor")
})
