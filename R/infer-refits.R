# Many fits of one data set, spread over the current future::plan().

# Calls `task(job, ...)` for each job. Tasks draw no random numbers but from seeds
# that they are handed, so results do not depend on the plan.
run_refits <- function(jobs, task, ...) {
  # Every worker needs the data, however large.
  withr::local_options(future.globals.maxSize = getOption("future.globals.maxSize", Inf))
  settings <- sapply(c("bayesSYNC.kernel", "bayesSYNC.max_gb"), getOption, simplify = FALSE)
  # The framework moves the caller's random stream on; this puts it back.
  with_seed(1, future.apply::future_lapply(
    jobs, run_task, task, settings, ...,
    future.globals = FALSE, future.packages = "bayesSYNC"
  ))
}

run_task <- function(job, task, settings, ...) withr::with_options(settings, task(job, ...))

# Fixes the seed of a random start before the fits leave this process.
with_start_seed <- function(arguments) {
  random <- one_of(c(arguments$init, start_names)[1], start_names, "init") == "random"
  if (random && is.null(arguments$seed)) arguments$seed <- draw_seed()
  arguments
}

refit <- function(data, arguments) {
  arguments$verbose <- FALSE
  do.call(bayesSYNC, c(list(quote(data)), arguments))
}
