# Lints every R file. The package and the test helpers are attached first, so that
# the linter can tell their names from misspelt ones.
library(testthat)
shared_names <- attach(as.list(asNamespace("bayesSYNC")), name = "shared", warn.conflicts = FALSE)
invisible(source_test_helpers("tests/testthat", env = shared_names))
for (file in c("common", "jobs", "process", "real-studies", "null-studies", "textbook")) {
  sys.source(sprintf("bench/%s.R", file), shared_names)
}
files <- list.files(
  c("R", "inst", "tests", "bench", "tools", "vignettes"), "[.](R|Rmd)$",
  recursive = TRUE, full.names = TRUE
)
lints <- unlist(lapply(normalizePath(files), lintr::lint), recursive = FALSE)
for (lint in lints) print(lint)
cat(length(files), "R files,", length(lints), "lints\n")
quit(status = length(lints) > 0)
