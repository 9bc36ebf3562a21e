# The threads for work on `n_variables`: the caller's `n_cpus`, or else those that the machine
# allows and the work repays. In a worker of a future plan, the machine allows one.
thread_count <- function(n_cpus, n_variables) {
  if (!is.null(n_cpus)) {
    check_count(n_cpus, "n_cpus")
    return(usable_threads(n_cpus))
  }
  repaid <- min(n_variables %/% 128, most_threads)
  allowed <- strtoi(Sys.getenv("OMP_NUM_THREADS"))
  if (repaid > 1) repaid <- min(repaid, parallelly::availableCores(), allowed, na.rm = TRUE)
  usable_threads(max(repaid, 1))
}

# Beyond this, the parts that one thread does take most of the time.
most_threads <- 16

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

report_single_thread <- function(n_cpus, openmp = describe_core()$openmp) {
  if (isTRUE(n_cpus > 1) && !openmp) {
    rlang::inform(
      paste(
        "This build of bayesSYNC has no OpenMP, so `n_cpus` is ignored. For threads, set up a",
        "compiler with OpenMP (on macOS, see https://mac.r-project.org/openmp) and install again."
      ),
      class = c("bayesSYNC_message_threads", "bayesSYNC_message"),
      .frequency = "once", .frequency_id = "bayesSYNC_threads"
    )
  }
}
