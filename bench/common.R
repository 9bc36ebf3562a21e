# What the benchmark scripts share. They run from the project's root.
library(bayesSYNC)
source("tests/testthat/helper-studies.R")
source("tests/testthat/helper-assays.R")
source("tests/testthat/helper-contamination.R")
source("tests/testthat/helper-microbiomes.R")
source("tests/testthat/helper-mixups.R")
source("tests/testthat/helper-random-studies.R")
source("tests/testthat/helper-responses.R")
source("tests/testthat/helper-trials.R")
source("bench/real-studies.R")
source("bench/textbook.R")

`%||%` <- rlang::`%||%`

# Real studies have constant variables and the like, which are no news here.
quiet_about_data <- function(code) {
  expected <- paste0("bayesSYNC_warning_", c("measurement", "set_aside", "annotation"))
  suppressMessages(suppressWarnings(code, expected))
}

# Like lapply(), on as many cores as options(mc.cores) allows.
in_parallel <- function(x, f, ...) {
  results <- parallel::mclapply(x, f, ...)
  for (result in results) if (inherits(result, "try-error")) stop(result)
  results
}

# The mean of what `f` gives for each of the `seeds`, as a row.
mean_over <- function(seeds, f, ...) {
  t(colMeans(do.call(rbind, in_parallel(seeds, f, ...)), na.rm = TRUE))
}

now <- function() as.double(Sys.time())

seconds <- function(code) {
  start <- now()
  force(code)
  now() - start
}

heading <- function(text) cat("\n## ", text, "\n\n", sep = "")

# Prints a data frame as a Markdown table.
show_table <- function(table, digits = 3) {
  cells <- lapply(table, function(x) {
    if (is.numeric(x)) vapply(x, format, "", digits = digits, big.mark = ",", scientific = 6) else x
  })
  rows <- c(
    paste(names(table), collapse = " | "), paste(rep("---", ncol(table)), collapse = " | "),
    do.call(paste, c(unname(cells), sep = " | "))
  )
  writeLines(paste("|", rows, "|"))
}

# A table from the data frames that `row` gives for each of `cases`.
show_rows <- function(cases, row, ...) show_table(do.call(rbind, lapply(cases, row)), ...)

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

# Those of the real studies that are at hand. It says which are not.
at_hand <- function(names) {
  found <- ifelse(names == "huang", nzchar(system.file(package = "qusage")), has_studies())
  if (!all(found)) cat("Skipped, for want of their data:", toString(names[!found]), "\n\n")
  names[found]
}

# In units of each variable's sd.
kept_loadings <- function(fit) bayesSYNC:::standardised_loadings(fit$posterior, kept_factors(fit))

loadings_found <- function(data, Q) kept_loadings(quiet_about_data(robust_fit(data, Q)))

# The mean number of factors whose loadings, from `method(half, ...)`, have a cosine of 0.7 between
# halves of the subjects. Zeroing all but the largest tenth of the loadings is tried too.
n_replicating <- function(data, method, ..., n_splits = 3) {
  internal <- asNamespace("bayesSYNC")
  count <- function(halves) {
    alike <- abs(internal$cosines(halves[[1]], halves[[2]]))
    sum(alike[internal$best_pairs(alike)] >= 0.7)
  }
  largest <- function(x) apply(x, 2, function(b) b * (abs(b) >= quantile(abs(b), 0.9)))
  max(mean_over(seq_len(n_splits), function(seed) {
    half <- withr::with_seed(seed, sample(length(data$subjects)) %% 2)[data$subject]
    halves <- lapply(0:1, function(k) withr::with_seed(seed, method(data[half == k, ], ...)))
    c(count(halves), count(lapply(halves, largest)))
  }))
}

# A test that exceeds its FDR gains power by it. `matched` is the power of the longest list of
# smallest p-values in which at most 5% are in truth false.
score_tests <- function(p_value, affected) {
  n_true <- cumsum(affected[order(p_value)])
  matched <- max(0, n_true[n_true >= 0.95 * seq_along(n_true)]) / sum(affected)
  c(discoveries(p_value, affected), matched = matched)
}
