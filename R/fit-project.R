# The fit's posterior, with the subjects of `newdata` in place of its own.
# `newdata` comes from on_fit_basis().
project <- function(fit, newdata) {
  names <- variable_names(fit$data)
  columns <- fitted_variables(fit)
  found <- match_ids(names, variable_names(newdata))
  columns <- columns[!is.na(found[columns])]
  if (length(columns) == 0) {
    fail(
      "id", "`newdata` has none of the fitted variables, such as ", listed(utils::head(names, 3)),
      "."
    )
  }
  unknown <- variable_names(newdata)[-found[!is.na(found)]]
  if (length(unknown) > 0) inform("left_out", "Not in the fit, so not used: ", listed(unknown), ".")
  differing <- columns[holds_counts(fit$data)[columns] != holds_counts(newdata)[found[columns]]]
  if (length(differing) > 0) {
    fail(
      "data", "Only one of the fit and `newdata` has counts for ", listed(names[differing], 3),
      ". Give both the same `family`."
    )
  }
  choose_model(fit$model, TRUE, newdata, NULL)
  core <- core_data(newdata, found[columns], fit$data$time_range, fit$posterior[["pace"]])
  core$centre <- fit$mean_mean_across_subjects[columns]
  core$scale <- fit$sd_mean_across_subjects[columns]
  covariates <- if (!is.null(fit$adjustment)) covariates_for(fit$adjustment, newdata)
  if (!is.null(covariates)) {
    core <- with_covariates(core, covariates, fit$adjustment$term, newdata$used)
  }
  own <- run_projection(fit, core, columns)
  baseline <- matrix(0, nrow(own$baseline), length(names))
  baseline[, columns] <- own$baseline
  own$baseline <- baseline
  posterior <- replace(fit$posterior, subject_fields, own[subject_fields])
  if (has_drift(posterior)) {
    posterior$cells <- read_cells(own, core, columns, posterior$cells)
    if (fit$format_version >= 3) posterior$cells <- with_own_levels(posterior$cells, newdata, fit)
    posterior$cells$all_covariates <- covariates
    posterior$cells$fitted_covariates <- fit$posterior$cells$covariates
  }
  posterior
}

subject_fields <- c("score_mean", "score_covariance", "visit_value", "baseline")

run_projection <- function(fit, core, columns) {
  settings <- list(
    model = match(fit$model, model_names) - 1L, n_factors = fit$Q, n_components = fit$L,
    n_penalised = fit$K, absolute_tolerance = 1e-7, max_sweeps = 20000, kernel = kernel_setting(),
    # Older fits keep the errors that they gave.
    skipped_heuristics = without(if (fit$format_version < 3) "levels")
  )
  population <- slice_posterior(fit$posterior, "variable", columns)
  with_model(core, settings, population = population, function(handle) {
    if (!.Call(C_fit, handle)$converged) {
      warn("convergence", "The scores of the new subjects did not converge.")
    }
    read_fields(handle, c(subject_fields, if (has_drift(population)) cell_fields))
  })
}
