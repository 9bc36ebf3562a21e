# Runs one saved job in this fresh process, and saves what it measured. A job has a
# `library`, a `study` file, code to run `before`, and the `code` to measure. Linux only.
path <- commandArgs(trailingOnly = TRUE)
job <- readRDS(path)
library(bayesSYNC, lib.loc = job$library)
memory <- function(field) {
  1024 * as.double(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE)))
}

study <- readRDS(job$study)
data <- suppressMessages(do.call(sync_data, study$reading))
study$reading <- NULL
invisible(eval(job$before))
invisible(gc())
cat("5", file = "/proc/self/clear_refs") # resets the peak
held <- memory("VmRSS")
seconds <- system.time(result <- eval(job$code))[["elapsed"]]
peak <- (memory("VmHWM") - held) / (8 * length(data$values))

is_fit <- inherits(result, "bayesSYNC")
loadings <- if (is_fit) {
  coef(result) * result$sd_mean_across_subjects
} else {
  if (is.list(result)) result$v
}
saveRDS(file = path, c(
  seconds = seconds, peak = peak, sweeps = if (is_fit) result$i_iter else NA,
  worst = if (is.null(loadings)) NA else min(apply(abs(cor(study$B, loadings)), 1, max)),
  size = as.double(object.size(if (!is_fit) result)) / (8 * length(data$values))
))
