# Many fits of one data set, spread over the current future::plan().

# Calls `task(job, ...)` for each job. Tasks draw no random numbers but from seeds
# that they are handed, so results do not depend on the plan. Jobs go out a few per
# worker at a time, so that a slow run can show its progress.
run_refits <- function(jobs, task, ...) {
  # Every worker needs the data, however large.
  withr::local_options(future.globals.maxSize = getOption("future.globals.maxSize", Inf))
  names <- paste0("bayesSYNC.", c("kernel", "max_gb", "without"))
  settings <- sapply(names, getOption, simplify = FALSE)
  n_workers <- future::nbrOfWorkers()
  size <- if (n_workers == 1) 1 else min(3 * n_workers, max(length(jobs), 1))
  bar <- if (!is_knitting()) {
    cli::cli_progress_bar("Refitting", total = length(jobs), current = FALSE)
  }
  results <- vector("list", length(jobs))
  for (batch in blocks(length(jobs), 1, size)) {
    # The framework moves the caller's random stream on; this puts it back.
    results[batch] <- with_seed(1, future.apply::future_lapply(
      jobs[batch], run_task, task, settings, ...,
      future.globals = FALSE, future.packages = "bayesSYNC"
    ))
    if (!is.null(bar)) cli::cli_progress_update(length(batch), id = bar)
  }
  results
}

run_task <- function(job, task, settings, ...) withr::with_options(settings, task(job, ...))

# Fixes the seed of a random start before the fits leave this process.
with_start_seed <- function(arguments) {
  random <- one_of(arguments$init %||% start_names, start_names, "init") == "random"
  if (random && is.null(arguments$seed)) arguments$seed <- draw_seed()
  arguments
}

# Works out `adjust` once, for all the data and in the caller's process.
with_adjustment <- function(arguments, data) {
  if (!is.null(arguments[["adjust"]])) {
    if (!is.null(arguments[["K"]])) check_count(arguments$K, "K", 2, describe_core()$max_penalised)
    K <- arguments[["K"]] %||% default_basis_size(data, TRUE)
    arguments$adjust <- handed_on(new_adjustment(arguments$adjust, data, K))
  }
  arguments
}

# Each of `n` refits holds its job, and then its result of `size` numbers.
check_refits <- function(n, name, fit, size) {
  check_count(n, name)
  check_memory(
    as.double(n) * (size + length(fit$data$subjects) + 500),
    paste0("`", name, "` = ", big_number(n))
  )
}

refit <- function(data, arguments) {
  arguments$verbose <- FALSE
  do.call(bayesSYNC, c(list(quote(data)), arguments))
}

# A refit of some clusters' subjects with the fit's settings. It draws the seed of a random start.
subsample_job <- function(clusters, fit, n_cpus) {
  subjects <- which(ranked_clusters(fit$data) %in% clusters)
  changed <- list(K = fit$K, n_g = 2, n_cpus = n_cpus, seed = draw_seed())
  changed$adjust <- handed_on(without_nesting(fit[["adjustment"]]))
  list(subjects = subjects, arguments = replace(fit$arguments, names(changed), changed))
}

subsample_of <- function(job, data) keep_rows(data, which(data$subject %in% job$subjects))
