# From checked arguments to the `core` data and `settings` that the core takes, with what is needed
# to read its result. `n_grid` counts towards the memory that a fit may take.
plan_fit <- function(data, arguments, settings, adjust, n_grid) {
  robust <- arguments$model == "robust"
  pace <- if (robust) new_pace(unit_time(data$time[data$used], data$time_range))
  core <- core_data(data, pace = pace)
  K <- settings$n_penalised <- arguments[["K"]] %||% default_basis_size(data, robust)
  screen <- screen_variables(core, arguments$bool_scale, settings$n_threads)
  room <- factor_room(
    data, arguments$Q, arguments$L, K, n_grid, screen$n_incomplete, robust, arguments[["room"]]
  )
  settings$n_factors <- room$most
  adjustment <- with_nesting_covariates(new_adjustment(adjust, data, K), data)
  list(
    core = screened_core(core, data, screen, robust, adjustment, pace), settings = settings,
    pace = pace, screen = screen, room = room, adjustment = adjustment
  )
}

# A fit's kept loadings in units of each variable's sd, without the work of making a whole fit.
# Their order, signs and scales are the core's. `arguments` are a fit's own, and `n_cpus`.
fit_loadings <- function(data, arguments, factor_threshold) {
  settings <- core_settings(arguments, ncol(data))
  check_design(data)
  plan <- plan_fit(data, arguments, settings, arguments[["adjust"]], n_grid = 0)
  posterior <- with_model(plan$core, plan$settings, function(handle) {
    .Call(C_fit, handle)
    fields <- posterior_fields(arguments$model == "robust")
    read_fields(handle, setdiff(fields, c("mean_coef", "mean_band", "typical")))
  })
  kept <- any_included(posterior$inclusion) >= factor_threshold
  loadings <- matrix(0, ncol(data), sum(kept))
  loadings[plan$screen$fitted, ] <- standardised_loadings(add_variances(posterior, plan$core), kept)
  loadings
}
