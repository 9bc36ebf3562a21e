# Real cohorts, with Q = 10.
source("bench/process.R")

cohorts <- c("breda", "gisby", "lucas", "hmp2", "radboud")

if (has_studies()) {
  heading("Held-out visits, each in one of five folds; and decoys")
  show_table(do.call(rbind, in_parallel(c(cohorts, "pillon", "huang"), function(name) {
    scheduled <- !name %in% cohorts
    data <- if (scheduled) read_real_study(name) else cohort_data(name)
    data <- data[data$used, bayesSYNC:::spaced_out(ncol(data), 3000)]
    folds <- bayesSYNC:::deal_visits(data, 5)
    errors <- quiet_about_data(cross_validate(data, Q = 10, folds = folds))
    data.frame(
      cohort = name, robust = errors$mse[1],
      process = process_error(data, folds),
      "mean per visit" = if (scheduled) process_error(data, folds, per_visit = TRUE) else NA,
      coverage = errors$coverage[1], check.names = FALSE,
      "decoys selected" = mean(vapply(1:4, function(seed) {
        decoy_rate(quiet_about_data(robust_fit(with_decoys(data, seed = seed), Q = 10)))
      }, 1))
    )
  })))

  heading("gisby: best first score against severe or critical disease")
  show_rows(c("paper", "robust"), function(model) {
    data.frame(model = model, auc = quiet_about_data(severity_auc(model)))
  })

  heading("The default fit's ELBO less the best of eight random starts, with Q = 5")
  show_rows(cohorts, function(name) {
    data <- cohort_data(name)
    data.frame(cohort = name, t(sapply(c("paper", "robust"), function(model) {
      elbo <- function(...) {
        fit <- quiet_about_data(bayesSYNC(data, model = model, Q = 5, verbose = FALSE, ...))
        fit$ELBO_iter
      }
      round(elbo() - max(unlist(in_parallel(1:8, function(k) elbo(init = "random", seed = k)))))
    })))
  })
} else {
  say_skipped()
}
