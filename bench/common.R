# What the benchmark scripts share. They run from the project's root.
library(bayesSYNC)
source("tests/testthat/helper-studies.R")
source("tests/testthat/helper-dirt.R")

now <- function() as.double(Sys.time())

seconds <- function(code) {
  start <- now()
  force(code)
  now() - start
}

heading <- function(text) cat("\n## ", text, "\n\n", sep = "")

# Prints a data frame as a Markdown table.
show_table <- function(table) {
  cells <- lapply(table, function(x) {
    if (is.numeric(x)) vapply(x, format, "", digits = 3, big.mark = ",", scientific = 6) else x
  })
  rows <- c(
    paste(names(table), collapse = " | "), paste(rep("---", ncol(table)), collapse = " | "),
    do.call(paste, c(unname(cells), sep = " | "))
  )
  writeLines(paste("|", rows, "|"))
}

# A table from the data frames that `row` gives for each of `cases`.
show_rows <- function(cases, row) show_table(do.call(rbind, lapply(cases, row)))

describe_machine <- function() {
  cpu <- if (file.exists("/proc/cpuinfo")) {
    grep("^model name", readLines("/proc/cpuinfo"), value = TRUE)
  }
  cat(
    sub(".*: ", "", cpu[1]), "|", parallel::detectCores(), "cores |", R.version.string, "|",
    bayesSYNC:::describe_core()$kernel, "kernel\nBLAS:", extSoftVersion()[["BLAS"]], "\n"
  )
}

# The design of the paper's Section 5.2.
large_study <- function(seed, N = 100, p = 20000, ...) {
  simulate_cohort(
    N = N, p = p, Q = 3, L = 2, visits = c(5, 10), a_om = 1, b_om = 10, seed = seed, ...
  )
}

say_skipped <- function() cat("Skipped: BAYESSYNC_DATA does not name the external data sets.\n")
