# Runs one saved job of speed.R in this fresh process, and saves what it measured. Linux only.
path <- commandArgs(trailingOnly = TRUE)
job <- readRDS(path)
invisible(compiler::enableJIT(0)) # compiling these scripts would count towards the peak
library(bayesSYNC, lib.loc = job$library)
source("bench/common.R")
memory <- function(field) {
  1024 * as.double(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE)))
}

study <- quiet_about_data(eval(job$study))
if (inherits(study, "sync_data")) study <- list(data = study)
data <- study$data
invisible(eval(job$before))
invisible(gc())
cat("5", file = "/proc/self/clear_refs") # resets the peak
held <- memory("VmRSS")
seconds <- system.time(result <- quiet_about_data(eval(job$code)))[["elapsed"]]
peak <- (memory("VmHWM") - held) / (8 * length(data$values))

is_fit <- inherits(result, "bayesSYNC")
worst <- if (is_fit && !is.null(study[["B"]])) min(loading_correlations(result, study$B)) else NA
own <- if (is_fit) unclass(result)[names(result) != "data"] else result
saveRDS(file = path, c(
  seconds = seconds, peak = peak, sweeps = if (is_fit) result$i_iter else NA, worst = worst,
  factors = if (is_fit) length(kept_factors(result)) else NA,
  size = as.double(object.size(own)) / (8 * length(data$values))
))
