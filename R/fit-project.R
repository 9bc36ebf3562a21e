# The fit's posterior, with the subjects of `newdata` in place of its own.
project <- function(fit, newdata) {
  check_data(newdata, "newdata")
  names <- variable_names(fit$data)
  columns <- fitted_variables(fit)
  columns <- columns[names[columns] %in% variable_names(newdata)]
  if (length(columns) == 0) {
    fail("`newdata` has none of the fitted variables, such as ", listed(utils::head(names, 3)), ".")
  }
  unknown <- setdiff(variable_names(newdata), names)
  if (length(unknown) > 0) message("Not in the fit, so not used: ", listed(unknown), ".")
  newdata$time[newdata$used] <- times_in_domain(
    time_as_given(newdata$time[newdata$used], newdata$time_unit), fit$data, "newdata"
  )
  core <- core_data(newdata, match(names[columns], variable_names(newdata)), fit$data$time_range)
  core$centre <- fit$mean_mean_across_subjects[columns]
  core$scale <- fit$sd_mean_across_subjects[columns]
  settings <- list(
    model = match(fit$model, model_names) - 1L, n_factors = fit$Q, n_components = fit$L,
    n_penalised = fit$K, absolute_tolerance = 1e-7, max_sweeps = 20000, kernel = kernel_setting()
  )
  population <- slice_posterior(fit$posterior, "variable", columns)
  own <- with_model(core, settings, population = population, function(handle) {
    if (!.Call(C_fit, handle)$converged) warn("The scores of the new subjects did not converge.")
    read_fields(handle, c("score_mean", "score_covariance", "visit_value", "baseline"))
  })
  baseline <- matrix(0, nrow(own$baseline), length(names))
  baseline[, columns] <- own$baseline
  own$baseline <- baseline
  replace(fit$posterior, names(own), own)
}
