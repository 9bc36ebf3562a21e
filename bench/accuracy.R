# Runs the parts named on the command line, or all of them.
source("bench/common.R")
parts <- commandArgs(TRUE)
if (length(parts) == 0) {
  parts <- c(
    "transcriptomes", "factors", "responses", "drawn", "assays", "nulls", "power", "sizes",
    "designs", "findings", "claims", "told", "mixups", "clock", "align", "intervals", "patients",
    "microbiomes",
    "contamination",
    "cohorts", "studies", "recovery", "heuristics"
  )
}
for (part in parts) source(sprintf("bench/accuracy-%s.R", part))
