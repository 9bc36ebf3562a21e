# Prints how many bytes a fit of the saved data adds to this process's peak memory.
library(bayesSYNC)
memory <- function(field) {
  1024 * as.double(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE)))
}
data <- readRDS(commandArgs(trailingOnly = TRUE))
invisible(gc())
cat("5", file = "/proc/self/clear_refs") # resets the peak
before <- memory("VmRSS")
fit <- bayesSYNC(data, verbose = FALSE)
cat(memory("VmHWM") - before, "\n")
