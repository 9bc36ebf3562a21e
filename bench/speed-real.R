# Real studies on one thread, beside the release in out/released.

real <- function(name) call("read_real_study", name)

# What a `study` takes now and in the release: the seconds, and any fit's factors and peak memory.
beside_release <- function(name, rounds, study, code, before = NULL) {
  runs <- in_turns(rounds, list(job(study, code, before), job(study, code, before, "out/released")))
  data.frame(
    study = name, seconds = runs$seconds[1], released = runs$seconds[2],
    ratio = runs$seconds[1] / runs$seconds[2], factors = paste(runs$factors, collapse = " / "),
    "peak / data" = paste(round(runs$peak, 1), collapse = " / "), check.names = FALSE
  )
}

auto <- quote(bayesSYNC(data, Q = "auto", verbose = FALSE))

heading("From sync_data() to the report, with its diagnosis and sets")
show_rows(at_hand(c("huang", "gisby", "pillon, counts")), digits = 2, function(name) {
  label <- if (name == "gisby") "fatal" else "group"
  sets <- if (has_studies()) study_path("studies", "blood-modules.gmt.gz")
  beside_release(name, 2, real(name), bquote({
    data <- sync_data(
      data$values, data$subjects[data$subject], data$time, family = data$family %||% "gaussian",
      annotations = data.frame(subject = data$subjects, data$annotations)
    )
    sync_report(.(auto), tempfile(), effects = ~ .(as.name(label)) * time, sets = .(sets))
  }))[1:4]
})

heading("Q = \"auto\"; factors and memory are now / in the release")
studies <- sapply(at_hand(c(names(transcriptomes), "radboud", "hmp2")), real, simplify = FALSE)
for (N in c(3000, 10000)) {
  studies[[paste(N, "subjects")]] <- call("simulate_cohort", N = N, p = 30, seed = 1)
}
show_rows(names(studies), digits = 2, function(name) {
  beside_release(name, if (name %in% names(transcriptomes)) 2 else 1, studies[[name]], auto)
})

saved <- function(name) {
  path <- tempfile()
  saveRDS(read_real_study(name), path, compress = FALSE)
  call("readRDS", path)
}

heading("Q = 30: the gain from a second core, by threads and by two separate fits")
show_rows(at_hand(c("huang", "gisby")), digits = 2, function(name) {
  data.frame(study = name, core_gains(3, saved(name), 30))
})

heading("Q = 30, while another program holds a core: two threads' time over one's")
busy <- parallel::mcparallel(repeat NULL)
show_rows(at_hand(c("huang", "gisby")), digits = 2, function(name) {
  study <- saved(name)
  times <- in_turns(5, list(fit_job(study, 30), fit_job(study, 30, n_cpus = 2)))$seconds
  data.frame(study = name, ratio = times[2] / times[1])
})
invisible(tools::pskill(busy$pid))
