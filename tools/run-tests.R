# Runs testthat on the installed package, and says what it ran on. An argument is a pattern for
# the files to run.
core <- bayesSYNC:::describe_core(list(n_threads = 2))
cat(
  "Library:", find.package("bayesSYNC"), "\nBLAS:", extSoftVersion()[["BLAS"]],
  "\nFastest kernel:", core$kernel, "| threads:", core$n_threads, "\n"
)
results <- as.data.frame(testthat::test_dir(
  "tests/testthat", filter = c(commandArgs(TRUE), "")[1],
  package = "bayesSYNC", load_package = "installed", reporter = "summary", stop_on_warning = TRUE
))
cat(sprintf(
  "R: %d passed, %d failed, %d skipped\n",
  sum(results$passed), sum(results$failed), sum(results$skipped)
))
