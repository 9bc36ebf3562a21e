# Five real cohorts, with Q = 10.

# Held-out errors of a Gaussian process per variable, recorded for the same splits.
process_errors <- c(breda = 0.524, gisby = 0.539, lucas = 0.740, hmp2 = 0.276, radboud = 0.424)

quietly <- function(code) suppressMessages(suppressWarnings(code, "bayesSYNC_warning_measurement"))

if (has_studies()) {
  heading("Held-out visits, and decoys")
  show_rows(names(process_errors), function(name) {
    errors <- held_out_errors(name, c("extended", "robust"), Q = 10)
    robust <- errors[errors$model == "robust", ]
    data.frame(
      cohort = name, extended = errors$mse[errors$model == "extended"], robust = robust$mse,
      "robust / process" = robust$mse / process_errors[[name]], coverage = robust$coverage,
      "decoys selected" = decoy_rate(quietly(robust_fit(with_decoys(cohort_data(name)), Q = 10))),
      check.names = FALSE
    )
  })

  heading("gisby: best first score against severe or critical disease")
  show_rows(c("paper", "extended", "robust"), function(model) {
    data.frame(model = model, auc = quietly(severity_auc(model)))
  })

  heading("The default fit's ELBO less the best of eight random starts, with Q = 5")
  show_rows(names(process_errors), function(name) {
    data <- cohort_data(name)
    data.frame(cohort = name, t(sapply(c("paper", "extended", "robust"), function(model) {
      elbo <- function(...) {
        quietly(bayesSYNC(data, model = model, n_g = 2, verbose = FALSE, ...))$ELBO_iter
      }
      round(elbo() - max(vapply(1:8, function(seed) elbo(init = "random", seed = seed), 1)))
    })))
  })
} else {
  say_skipped()
}
