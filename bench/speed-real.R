# Real studies on one thread, beside the release in out/released.

real <- function(name) call("read_real_study", name)

heading("Transcriptomes, in seconds")
show_rows(at_hand(names(transcriptomes)), digits = 2, function(name) {
  fit_first <- quote(fit <- quiet_about_data(robust_fit(data, 30)))
  times <- in_turns(3, list(
    released = released_job(real(name), 30), fixed = fit_job(real(name), 30),
    auto = fit_job(real(name), "auto"), gaps = fit_job(call("with_gaps", real(name)), 30),
    diagnosis = job(real(name), quote(diagnose_factors(fit)), fit_first)
  ))
  time <- setNames(times$seconds, rownames(times))
  data.frame(
    study = name, "released, Q = 30" = time[["released"]], "Q = 30" = time[["fixed"]],
    auto = time[["auto"]], "its factors" = times["auto", "factors"],
    "10% missing" = time[["gaps"]], diagnosis = time[["diagnosis"]], check.names = FALSE
  )
})

heading("Q = 30: the gain from a second core, and the peak memory in MB")
show_rows(at_hand(names(transcriptomes)), digits = 2, function(name) {
  # Memory left over from reading the study's own files would hide the fit's peak.
  data <- read_real_study(name)
  path <- tempfile()
  saveRDS(data, path)
  runs <- in_turns(3, lapply(1:2, function(n) fit_job(call("readRDS", path), 30, n_cpus = n)))
  size <- 8 * length(data$values) / 2^20
  data.frame(
    study = name, threads = runs$seconds[1] / runs$seconds[2], data = size,
    peak = runs$peak[1] * size
  )
})

heading("Three views each with Q = 10, in seconds")
show_rows(at_hand(c("radboud", "hmp2")), digits = 2, function(name) {
  times <- in_turns(1, list(released_job(real(name)), fit_job(real(name))))$seconds
  data.frame(study = name, released = times[1], now = times[2])
})
