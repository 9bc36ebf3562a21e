# Recovery, prediction and coverage, with Q = L = 5 and default settings.
source("bench/common.R")
models <- c("paper", "extended")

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
    length(kept_factors(bayesSYNC(data, model = model, n_g = 2, verbose = FALSE))) > 0
  }, NA))
}))
show_table(sizes)

if (!has_studies()) {
  say_skipped()
  quit()
}

heading("Simulations made with the authors' generator, 25 data sets each")
cases <- expand.grid(model = models, data = c("N20", "N30", "sparse"), stringsAsFactors = FALSE)
results <- mapply(function(model, name) {
  mean_recovery(read_simulations(name), model = model)[c("auc", "ise", "right", "credible")]
}, cases$model, cases$data)
show_table(cbind(cases[2:1], t(unname(results))) |> setNames(c("data", "model", rownames(results))))

heading("Fits by the authors' package")
files <- list.files(study_path("reference"))
show_table(data.frame(data = sub(".rds", "", files), t(sapply(files, function(name) {
  reference <- readRDS(study_path("reference", name))
  reference_agreement(fit_reference(reference), reference)
}))))

heading("Held-out visits of real cohorts")
show_table(do.call(rbind, lapply(c("breda", "gisby", "lucas"), function(name) {
  cbind(cohort = name, held_out_errors(name, models)[c("model", "mse", "se", "coverage")])
})))

heading("gisby: best first score against severe or critical disease")
show_table(data.frame(model = models, auc = vapply(models, severity_auc, 1)))
