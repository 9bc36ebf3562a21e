# Recovery, prediction and coverage, with Q = L = 5.
models <- c("paper", "robust")

heading("Imputation: N = 100, p = 1,000, unit noise, 30% missing")
cohort <- large_study(1, p = 1000, missing = 0.3)
show_table(data.frame(
  model = models, mse = vapply(models, function(model) imputation_error(cohort, model = model), 1)
))

heading("Pure noise: fits that keep a factor, of 100")
sizes <- expand.grid(model = models, N = c(20, 100), p = c(10, 100), stringsAsFactors = FALSE)
sizes$fits <- unlist(.mapply(dots = sizes, MoreArgs = NULL, function(model, N, p) {
  sum(vapply(1:100, function(seed) {
    set.seed(seed)
    data <- sync_data(matrix(rnorm(5 * N * p), ncol = p), rep(1:N, 5), runif(5 * N))
    length(kept_factors(bayesSYNC(data, model = model, Q = 5, n_g = 2, verbose = FALSE))) > 0
  }, NA))
}))
show_table(sizes)

if (has_studies()) {
  heading("Simulations made with the authors' generator, 25 data sets each")
  cases <- expand.grid(model = models, data = c("N20", "N30", "sparse"), stringsAsFactors = FALSE)
  results <- mapply(function(model, name) {
    mean_recovery(read_simulations(name), model = model)[c("auc", "ise", "right", "credible")]
  }, cases$model, cases$data, USE.NAMES = FALSE)
  show_table(cbind(cases[2:1], t(results)))

  heading("Those data sets: cells that the robust model sets aside")
  show_rows(c("N20", "N30", "sparse"), function(name) {
    data.frame(data = name, share = mean(vapply(read_simulations(name), function(cohort) {
      outlying_share(robust_fit(cohort$data, Q = 5, bool_scale = FALSE))
    }, 1)))
  })

  heading("Fits by the authors' package")
  show_rows(list.files(study_path("reference")), function(name) {
    reference <- readRDS(study_path("reference", name))
    agreement <- reference_agreement(fit_reference(reference), reference)
    data.frame(data = sub(".rds", "", name), t(agreement))
  })
} else {
  say_skipped()
}
