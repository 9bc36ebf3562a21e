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

# Memory left over from reading a study's own files would hide the fit's peak.
saved <- function(name) {
  path <- tempfile()
  saveRDS(read_real_study(name), path, compress = FALSE)
  call("readRDS", path)
}

heading("Q = 30: the gain from a second core, by threads and by two separate fits")
show_rows(at_hand(names(transcriptomes)), digits = 2, function(name) {
  data.frame(study = name, core_gains(7, saved(name), 30))
})

heading("Memory, in MB")
show_rows(at_hand(names(transcriptomes)), digits = 2, function(name) {
  study <- saved(name)
  size <- 8 * length(eval(study)$values) / 2^20
  runs <- in_turns(1, list(fit_job(study, 30), fit_job(study, "auto")))
  data.frame(
    study = name, Q = c("30", "auto"), data = size, result = runs$size * size,
    peak = runs$peak * size, "(peak - result) / data" = runs$peak - runs$size, check.names = FALSE
  )
})

heading("Three views each, in seconds")
show_rows(at_hand(c("radboud", "hmp2")), digits = 2, function(name) {
  times <- in_turns(1, list(
    released_job(real(name)), fit_job(real(name)), fit_job(real(name), "auto")
  ))
  data.frame(
    study = name, released = times$seconds[1], "Q = 10" = times$seconds[2],
    auto = times$seconds[3], "its factors" = times$factors[3], check.names = FALSE
  )
})
