# The fit's posterior, with the subjects of `newdata` in place of its own.
# `newdata` comes from on_fit_basis().
project <- function(fit, newdata, covariates = covariates_for(fit[["adjustment"]], newdata)) {
  shared <- shared_variables(fit, newdata)
  columns <- shared$fit
  model <- choose_model(if (has_drift(fit$posterior)) "robust" else "paper", newdata, NULL, NULL)
  core <- core_data(newdata, shared$new, fit$data$time_range, fit$posterior[["pace"]])
  core <- with_soft_cells(core, newdata, newdata$used, shared$new)
  core$centre <- fit$mean_mean_across_subjects[columns]
  core$scale <- fit$sd_mean_across_subjects[columns]
  if (!is.null(covariates)) {
    core <- with_covariates(core, covariates, fit$adjustment, newdata$used)
  }
  own <- run_projection(fit, model, core, columns)
  posterior <- replace(fit$posterior, subject_fields, own[subject_fields])
  if (has_drift(posterior)) {
    posterior$cells <- read_cells(own, core, columns, posterior$cells)
    posterior$cells <- with_own_levels(posterior$cells, newdata, fit)
    posterior$cells$all_covariates <- covariates
    posterior$cells$fitted_covariates <- fit$posterior$cells$covariates
  }
  if (has_subject_levels(posterior)) {
    posterior$subject_levels <- projected_levels(posterior, core, columns)
  }
  posterior
}

subject_fields <- c("score_mean", "score_covariance", "visit_value")

run_projection <- function(fit, model, core, columns) {
  settings <- list(
    model = match(model, model_names) - 1L, n_factors = fit$Q, n_components = fit$L,
    n_penalised = fit$K, kernel = kernel_setting(),
    # Newton's last step is far larger than the error that it leaves.
    absolute_tolerance = 5e-3, max_sweeps = 200,
    skipped_heuristics = without(fit$skipped_heuristics)
  )
  population <- slice_posterior(fit$posterior, "variable", columns)
  with_model(core, settings, population = population, function(handle) {
    if (!.Call(C_fit, handle)$converged) {
      warn("convergence", "The scores of the new subjects did not converge.")
    }
    read_fields(handle, c(subject_fields, if (has_drift(population)) cell_fields))
  })
}
