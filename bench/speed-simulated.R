# Simulations of 100 subjects and 20,000 variables, beside the release in out/released.

# Code that reads these values of a simulation, from a file so that it is drawn once.
stored <- function(values, subject, time, B, ...) {
  path <- tempfile()
  saveRDS(list(reading = list(values, subject, time, ...), B = B), path, compress = FALSE)
  bquote(with(readRDS(.(path)), list(data = do.call(sync_data, reading), B = B)))
}

cohort <- large_study(1)
sparse <- with(cohort$data, stored(values, subject, time, cohort$B))
jobs <- list(
  "sparse, paper's model" = list(sparse, 5, "paper"), "sparse, robust" = list(sparse, 5)
)

generator <- study_path("..", "dense-study.R")
if (file.exists(generator)) {
  external <- new.env()
  source(generator, external)
  study <- external$simulate_dense(100, 20000, seed = 1)
  variant <- function(values, ...) stored(values, study$subject, study$time, study$B, ...)
  set.seed(1)
  dense <- variant(study$Y)
  depth <- exp(rnorm(nrow(study$Y), 0, 0.3))
  rates <- exp(study$Y / 2 + outer(log(depth), rnorm(ncol(study$Y), 2, 1.5), `+`))
  counts <- array(rpois(length(rates), rates), dim(rates))
  jobs <- c(jobs, list(
    "dense, robust" = list(dense),
    "dense, 10% missing" = list(variant(replace(study$Y, runif(length(study$Y)) < 0.1, NA))),
    "dense, counts" = list(variant(counts, family = "counts", depth = depth)),
    "dense, their logs" = list(variant(log((counts + 0.5) / depth)))
  ))
  rm(rates, counts, study)
} else {
  cat("Skipped, for want of its generator: the dense study\n")
}

heading("Simulations, one thread")
show_rows(names(jobs), digits = 2, function(name) {
  times <- in_turns(3, lapply(list(released_job, fit_job), do.call, jobs[[name]], quote = TRUE))
  data.frame(
    fit = name, "released, s" = times$seconds[1], seconds = times$seconds[2],
    "peak / data" = times$peak[2], "worst correlation" = times$worst[2], check.names = FALSE
  )
})

heading("Speed-up on two cores")
show_rows(intersect(c("sparse, paper's model", "dense, robust"), names(jobs)), function(name) {
  data.frame(fit = name, do.call(core_gains, c(5, jobs[[name]]), quote = TRUE))
}, digits = 2)

heading("Peak memory over the size of the result")
fit_first <- quote(fit <- bayesSYNC(data <- with_gaps(data), Q = 5, verbose = FALSE))
times <- in_turns(1, sapply(c("predict", "fitted", "impute"), simplify = FALSE, function(name) {
  job(sparse, call(name, quote(fit)), fit_first)
}))
show_table(data.frame(call = rownames(times), ratio = times$peak / times$size), 2)

heading("Beside fits by the authors' package, recorded on another machine")
if (has_studies()) {
  show_rows(list.files(study_path("reference")), function(name) {
    reference <- readRDS(study_path("reference", name))
    time <- median(replicate(9, seconds(fit_reference(reference))))
    data.frame(
      data = sub(".rds", "", name), "theirs, s" = reference$seconds, "ours, s" = time,
      ratio = reference$seconds / time, check.names = FALSE
    )
  }, digits = 2)
} else {
  say_skipped()
}
