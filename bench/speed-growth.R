# How the robust model's time per sweep and peak memory grow with each size.

sized <- function(N, p, Q = 3, visits = c(5, 10)) {
  study <- bquote(simulate_cohort(
    .(N), .(p), Q = .(Q), visits = .(visits), a_om = 1e4, b_om = 1e5, n_g = 2, seed = 1
  )$data)
  data <- eval(study)
  ends <- numeric()
  note_time <- function(handle, n, temperature) ends[n] <<- now()
  plain <- bayesSYNC:::without(head(bayesSYNC:::heuristics, match("tight", bayesSYNC:::heuristics)))
  settings <- list(
    model = 1, skipped_heuristics = plain, max_sweeps = 12, n_factors = Q,
    absolute_tolerance = 0, relative_tolerance = 0
  )
  bayesSYNC:::run_core(bayesSYNC:::core_data(data), settings, note_time)
  brief <- bquote(suppressWarnings(robust_fit(data, .(Q), maxit = 3))$Q)
  c(sweep = median(diff(ends)), memory = run(job(study, brief))[["peak"]] * length(data$values))
}

heading("Growth when one size is ten times larger")
base <- sized(100, 10000)
show_table(digits = 2, data.frame(
  change = c("p from 10,000", "N from 100", "N from 10, with 200 visits each", "Q from 3"),
  rbind(
    sized(100, 1e5) / base, sized(1000, 10000) / base,
    sized(100, 3000, 3, c(200, 200)) / sized(10, 3000, 3, c(200, 200)),
    sized(100, 10000, 30) / base
  )
))
