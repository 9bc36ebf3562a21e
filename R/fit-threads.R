# GCC's OpenMP deadlocks in a forked child once the parent has run threads, for
# any package. The glue knows of forks since this package was loaded; this finds
# those from before.
usable_threads <- function(n_threads) if (n_threads > 1 && is_forked()) 1 else n_threads

is_forked <- function() {
  status <- "/proc/self/stat"
  by_parallel <- isNamespaceLoaded("parallel") && parallelly::isForkedChild()
  if (by_parallel || !file.exists(status)) {
    return(by_parallel)
  }
  # Linux flags a process that has forked and not run a new program, whatever forked it.
  fields <- strsplit(sub(".*[)] ", "", readLines(status, 1)), " ", fixed = TRUE)[[1]]
  isTRUE(as.double(fields[7]) %/% 64 %% 2 == 1)
}
