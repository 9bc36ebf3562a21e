# Timed runs. Each has a fresh process. They are made in turns, and medians are reported, because a
# shared machine's speed drifts.

# `study` is code that gives a sync_data, or a list with one as `data` and the true loadings `B`.
job <- function(study, code, before = NULL, library = "out/library") {
  list(study = study, code = code, before = before, library = library)
}

fit_job <- function(study, Q = 10, model = "robust", n_cpus = 1, library = "out/library") {
  code <- call("bayesSYNC", quote(data), Q = Q, model = model, n_cpus = n_cpus, verbose = FALSE)
  job(study, code, library = library)
}

released_job <- function(...) fit_job(..., library = "out/released")

run <- function(job) {
  path <- tempfile()
  saveRDS(job, path)
  stopifnot(system2("Rscript", c("bench/one-run.R", path)) == 0)
  readRDS(path)
}

# A job that is `paired` runs twice at once: what the machine gains from two cores.
in_turns <- function(rounds, jobs) {
  measure <- function(job) {
    runs <- parallel::mclapply(rep(list(job), 1 + isTRUE(job$paired)), run, mc.cores = 2)
    rowMeans(simplify2array(runs))
  }
  as.data.frame(t(apply(replicate(rounds, sapply(jobs, measure)), 1:2, median)))
}

# What a fit_job(...) gains from a second core: by threads, and by running twice at once.
core_gains <- function(rounds, ...) {
  one <- fit_job(...)
  times <- in_turns(rounds, list(one, fit_job(..., n_cpus = 2), c(one, paired = TRUE)))$seconds
  data.frame(threads = times[1] / times[2], processes = 2 * times[1] / times[3])
}
