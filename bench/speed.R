# Time and memory. Things that are compared are timed in turns, and medians are
# reported, because a shared machine's speed drifts.
source("bench/common.R")
dyn.load("out/read.so")
internal <- asNamespace("bayesSYNC")
describe_machine()

fit <- function(data, ...) bayesSYNC(data, verbose = FALSE, ...)

read_seconds <- function(values) median(replicate(15, seconds(.Call("read_once", values))))

in_turns <- function(rounds, ...) {
  timers <- list(...)
  apply(replicate(rounds, vapply(timers, function(timer) timer(), 1)), 1, median)
}

timer <- function(data, ...) {
  function() {
    gc()
    seconds(fit(data, ...))
  }
}

# Two separate one-thread fits at once: what the machine itself gains from two cores.
pair_timer <- function(data) {
  function() mean(unlist(parallel::mclapply(1:2, function(k) timer(data)(), mc.cores = 2)))
}

# The mean time of a sweep, over all those of a default fit but the first.
sweep_timer <- function(data, ...) {
  function() {
    ends <- numeric()
    note_time <- function(handle, n, temperature) ends[n] <<- now()
    internal$run_core(internal$core_data(data), list(...), note_time)
    mean(diff(ends))
  }
}

# Sweeps with no shortcut: every variable, all five factors and the ELBO.
full_sweep_timer <- function(data) {
  sweep_timer(data, shortcuts = FALSE, ladder = 0, max_sweeps = 8, relative_tolerance = 0)
}

# The growth of a fresh process's peak memory during a fit, in bytes. Linux only.
peak_growth <- function(data) {
  if (!file.exists("/proc/self/clear_refs")) {
    return(NA)
  }
  path <- tempfile()
  on.exit(unlink(path))
  saveRDS(data, path, compress = FALSE)
  as.double(system2("Rscript", c("bench/peak-memory.R", path), stdout = TRUE))
}

bytes <- function(data) 8 * length(data$values)

heading("The large study: N = 100, p = 20,000, Q = L = 5")
show_table(do.call(rbind, lapply(1:4, function(seed) {
  study <- large_study(seed)
  data <- study$data
  times <- in_turns(
    7,
    read = function() read_seconds(data$values), paper = timer(data),
    threaded = timer(data, n_cpus = 2), side_by_side = pair_timer(data),
    extended = timer(data, model = "extended")
  )
  result <- fit(data)
  data.frame(
    seed = seed, "variables in a factor" = mean(rowSums(study$B != 0) > 0),
    "read, ms" = 1000 * times[["read"]], "fit, s" = times[["paper"]],
    reads = times[["paper"]] / times[["read"]],
    "speed-up on 2 threads" = times[["paper"]] / times[["threaded"]],
    "on 2 processes" = 2 * times[["paper"]] / times[["side_by_side"]],
    "extended / paper" = times[["extended"]] / times[["paper"]],
    factors = length(kept_factors(result)),
    "object / data" = length(serialize(result, NULL)) / bytes(data),
    "peak / data" = peak_growth(data) / bytes(data), check.names = FALSE
  )
})))

heading("One sweep of the first of those")
data <- large_study(1)$data
gappy <- large_study(1, missing = 0.2)$data
factors <- matrix(rnorm(5 * nrow(data$values)), ncol = 5)
loadings <- matrix(rnorm(5 * ncol(data$values)), ncol = 5)
times <- in_turns(
  5,
  "one read" = function() read_seconds(data$values),
  "its two products through BLAS" = function() {
    seconds(list(crossprod(data$values, factors), data$values %*% loadings))
  },
  "full sweep" = full_sweep_timer(data), "the same with 20% missing" = full_sweep_timer(gappy),
  "mean sweep of a default fit" = sweep_timer(data),
  "the same with 20% missing" = sweep_timer(gappy),
  "the same, complete, on the portable kernel" = sweep_timer(data, kernel = 1)
)
show_table(data.frame(step = names(times), ms = 1000 * times, reads = times / times[[1]]))

heading("Ten times larger")
growth <- function(smaller, larger) {
  times <- in_turns(
    3, full_sweep_timer(smaller), full_sweep_timer(larger),
    sweep_timer(smaller), sweep_timer(larger)
  )
  data.frame(
    "full sweep" = times[2] / times[1], "mean sweep of a default fit" = times[4] / times[3],
    "peak memory" = peak_growth(larger) / peak_growth(smaller), check.names = FALSE
  )
}
# Inclusion rates are pinned near 1/11, so that both sizes do like work.
pinned <- function(N, p) {
  simulate_cohort(N, p, Q = 3, a_om = 1e4, b_om = 1e5, n_g = 2, seed = 1)$data
}
base <- pinned(100, 20000)
show_table(cbind(
  change = c("p from 20,000 to 200,000", "N from 100 to 1,000"),
  rbind(growth(base, pinned(100, 2e5)), growth(base, pinned(1000, 20000)))
))

heading("A whole transcriptome: N = 164, p = 13,000, Q = 10")
transcriptome <- simulate_cohort(
  164, 13000, Q = 8, visits = c(1, 5), a_om = 2, b_om = 10, seed = 1
)$data
show_table(do.call(rbind, lapply(c("paper", "extended"), function(model) {
  time <- seconds(result <- fit(transcriptome, Q = 10, model = model))
  data.frame(
    model = model, visits = nrow(transcriptome$values), seconds = time, sweeps = result$i_iter,
    "factors, of 8" = length(kept_factors(result)), check.names = FALSE
  )
})))

heading("Reading the large study")
wide <- data.frame(id = data$subject, day = data$time, data$values)
from_wide <- median(replicate(3, seconds(sync_data(wide, "id", "day"))))
flat <- function(t, j, p) 0
lists <- generate_bayesSYNC_data(100, rep(7:8, 50), 20000, 3, 2, flat, n_g = 2, seed = 1)
lists$mu <- NULL
from_lists <- median(replicate(3, seconds(internal$as_sync_data(lists$time_obs, lists$Y))))
show_table(data.frame(input = c("wide table", "nested lists"), seconds = c(from_wide, from_lists)))
rm(lists)

heading("Beside fits by the authors' package, recorded on another machine")
if (has_studies()) {
  show_table(do.call(rbind, lapply(list.files(study_path("reference")), function(name) {
    reference <- readRDS(study_path("reference", name))
    time <- median(replicate(9, seconds(fit_reference(reference))))
    data.frame(
      data = sub(".rds", "", name), "theirs, s" = reference$seconds, "ours, s" = time,
      ratio = reference$seconds / time, check.names = FALSE
    )
  })))
  heading("The real cohorts")
  show_table(do.call(rbind, lapply(c("breda", "gisby", "lucas"), function(name) {
    cohort <- suppressMessages(sync_data(read_cohort(name), "subject", "time"))
    times <- in_turns(3, timer(cohort), timer(cohort, model = "extended"))
    data.frame(cohort = name, "paper, s" = times[1], "extended, s" = times[2], check.names = FALSE)
  })))
} else {
  say_skipped()
}
