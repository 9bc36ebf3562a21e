# Time and memory, beside release 1.0.0, irlba and flashier if it is installed. Each run has
# a fresh process. Runs are made in turns, and medians are reported, because a shared
# machine's speed drifts.
source("bench/common.R")
internal <- asNamespace("bayesSYNC")
describe_machine()

saved <- function(values, subject, time, B, ...) {
  path <- tempfile()
  saveRDS(list(reading = list(values, subject, time, ...), B = B), path, compress = FALSE)
  path
}

saved_cohort <- function(cohort) with(cohort$data, saved(values, subject, time, cohort$B))

job <- function(study, code, before = NULL, library = "out/library") {
  list(study = study, code = code, before = before, library = library)
}

fit_job <- function(study, model, Q = 10, n_cpus = 1, library = "out/library") {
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

# The external generator if it is at hand, and else a like design from our own.
dense_study <- function() {
  generator <- study_path("..", "dense-study.R")
  if (file.exists(generator)) {
    external <- new.env()
    source(generator, external)
    return(external$simulate_dense(100, 20000, seed = 1))
  }
  cohort <- simulate_cohort(
    100, 20000, Q = 10, visits = c(5, 10), a_om = 300, b_om = 700, visit_sd = 0.6, drift_sd = 0.4,
    seed = 1
  )
  c(cohort$data[c("subject", "time")], list(Y = cohort$data$values, B = cohort$B))
}

study <- dense_study()
variant <- function(values, ...) saved(values, study$subject, study$time, study$B, ...)
set.seed(1)
dense <- variant(study$Y)
gappy <- variant(replace(study$Y, runif(length(study$Y)) < 0.1, NA))
depth <- exp(rnorm(nrow(study$Y), 0, 0.3))
rates <- exp(study$Y / 2 + outer(log(depth), rnorm(ncol(study$Y), 2, 1.5), `+`))
counts <- variant(array(rpois(length(rates), rates), dim(rates)), family = "counts", depth = depth)
sparse <- saved_cohort(large_study(1))
rm(rates, study)

heading("The dense study: N = 100, p = 20,000, Q = 10, one thread")
irlba_job <- function(k, finish = quote(identity)) {
  job(dense, before = quote(loadNamespace("irlba")), bquote(
    list(v = .(finish)(irlba::irlba(data$values, .(k), center = colMeans(data$values))$v))
  ))
}
flashier_job <- function(k) {
  job(dense, before = quote(loadNamespace("flashier")), bquote(list(
    v = flashier::flash(
      scale(data$values, scale = FALSE), var_type = 2, greedy_Kmax = .(k), verbose = 0
    )$F_pm
  )))
}
with_flashier <- function(k) {
  if (nzchar(system.file(package = "flashier"))) list(flashier = flashier_job(k))
}
times <- in_turns(3, c(list(
  "extended, 1.0.0" = released_job(dense, "extended"), extended = fit_job(dense, "extended"),
  "paper, 1.0.0" = released_job(dense, "paper"), paper = fit_job(dense, "paper"),
  "extended, 10% missing, 1.0.0" = released_job(gappy, "extended"),
  "extended, 10% missing" = fit_job(gappy, "extended"),
  robust = fit_job(dense, "robust"), "robust, counts" = fit_job(counts, "robust"),
  irlba = irlba_job(10),
  "sparse study, 1.0.0" = released_job(sparse, "paper", 5),
  "sparse study" = fit_job(sparse, "paper", 5)
), with_flashier(10)))
released <- match(paste0(sub(", 1.0.0", "", rownames(times)), ", 1.0.0"), rownames(times), 1)
show_table(data.frame(
  fit = rownames(times), seconds = times$seconds,
  "over 1.0.0" = times$seconds / times$seconds[released], sweeps = times$sweeps,
  "peak / data" = times$peak, "worst correlation" = times$worst, check.names = FALSE
))

heading("The peers with an eleventh component, for the mean curve")
rotate <- quote(function(v) unclass(varimax(v, normalize = FALSE)$loadings))
peers <- in_turns(1, c(list("irlba and varimax" = irlba_job(11, rotate)), with_flashier(11)))
show_table(data.frame(fit = rownames(peers), worst = peers$worst))

heading("Speed-up on two cores")
show_rows(c("paper", "extended", "robust"), function(model) {
  one <- fit_job(dense, model)
  times <- in_turns(7, list(one, fit_job(dense, model, n_cpus = 2), c(one, paired = TRUE)))$seconds
  data.frame(model = model, threads = times[1] / times[2], processes = 2 * times[1] / times[3])
})

heading("Peak memory over the size of the result, with 10% missing")
fit_first <- quote(fit <- bayesSYNC(data, Q = 10, model = "extended", verbose = FALSE))
times <- in_turns(1, sapply(c("predict", "fitted", "impute"), simplify = FALSE, function(name) {
  job(gappy, call(name, quote(fit)), fit_first)
}))
show_table(data.frame(call = rownames(times), ratio = times$peak / times$size))

heading("The robust model, ten times larger: growth of a sweep's time and of peak memory")
sized <- function(N, p, visits = c(5, 10)) {
  data <- simulate_cohort(N, p, visits = visits, a_om = 1e4, b_om = 1e5, n_g = 2, seed = 1)$data
  ends <- numeric()
  note_time <- function(handle, n, temperature) ends[n] <<- now()
  settings <- list(model = 2, shortcuts = FALSE, moves = FALSE, max_sweeps = 12, n_factors = 3)
  internal$run_core(internal$core_data(data), settings, note_time)
  path <- saved(data$values, data$subject, data$time, NULL)
  on.exit(unlink(path))
  brief <- quote(
    suppressWarnings(bayesSYNC(data, Q = 3, model = "robust", maxit = 3, verbose = FALSE))$Q
  )
  c(sweep = median(diff(ends)), memory = run(job(path, brief))[["peak"]] * length(data$values))
}
base <- sized(100, 10000)
show_table(data.frame(
  change = c("p from 10,000", "N from 100", "N from 10, with 200 visits each"),
  rbind(
    sized(100, 1e5) / base, sized(1000, 10000) / base,
    sized(100, 3000, c(200, 200)) / sized(10, 3000, c(200, 200))
  )
))

heading("Beside fits by the authors' package, recorded on another machine")
if (has_studies()) {
  show_rows(list.files(study_path("reference")), function(name) {
    reference <- readRDS(study_path("reference", name))
    time <- median(replicate(9, seconds(fit_reference(reference))))
    data.frame(
      data = sub(".rds", "", name), "theirs, s" = reference$seconds, "ours, s" = time,
      ratio = reference$seconds / time, check.names = FALSE
    )
  })
} else {
  say_skipped()
}
