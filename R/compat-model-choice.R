#' Choose the number of factors or components by the ELBO
#'
#' Fits every `Q` from 1 to `Q_max`, or every `L` from 1 to `L_max`, and returns
#' the fit with the highest ELBO plus log Poisson prior. The fits run under the
#' current [future::plan()].
#'
#' As in the authors' package, `bool_var_spec_prob` is `TRUE` here and `FALSE` in
#' [bayesSYNC()], so the same `Q` and `L` can select different variables. Printing
#' the fit shows the prior in force.
#'
#' @inheritParams bayesSYNC
#' @param model_choice `"Q"` or `"L"`.
#' @param list_L,list_Q For the one being chosen, the Poisson mean and the largest
#'   value, as in `list(lambda_Q = 1, Q_max = 4)`. For the other, its value, as in
#'   `list(L = 2)`.
#' @param n_cpus The most threads that each fit uses, as in [bayesSYNC()].
#' @param verbose Report the choice?
#' @return The chosen fit, with two more fields: `vec_elbo`, named `Q_1`, `Q_2`
#'   and so on, and `vec_log_unnorm_p_model_given_y`, which adds the log prior.
#' @seealso [cross_validate()], to choose by prediction instead.
#' @examples
#' best <- bayesSYNC_model_choice(
#'   simulate_cohort(seed = 1)$data,
#'   model_choice = "Q", list_L = list(L = 2), list_Q = list(lambda_Q = 1, Q_max = 3)
#' )
#' best$vec_elbo
#' @export
bayesSYNC_model_choice <- function(time_obs, Y = NULL, model_choice, list_L, list_Q, K = NULL,
                                   anneal = c(1, 1.9, 100), list_hyper = NULL, n_g = 1000,
                                   time_g = NULL, tol_abs = 1e-3, tol_rel = 1e-5, maxit = 1000,
                                   n_cpus = NULL, verbose = TRUE, seed = NULL, bool_scale = TRUE,
                                   bool_var_spec_prob = TRUE, show_factor_ppi_progress = FALSE,
                                   model = NULL, init = c("spectral", "random"), adjust = NULL) {
  data <- as_sync_data(time_obs, Y)
  varied <- one_of(model_choice, c("Q", "L"), "model_choice")
  fixed <- setdiff(c("Q", "L"), varied)
  check_flag(verbose, "verbose")
  sizes <- list(Q = list_Q, L = list_L)
  search <- list_entries(
    sizes[[varied]], c(paste0("lambda_", varied), paste0(varied, "_max")), varied
  )
  check_positive(search[[1]], names(search)[1])
  check_count(search[[2]], names(search)[2], most = describe_core()$max_factors)
  # The others have the same defaults in bayesSYNC(), some of which depend on the model.
  passed_on <- union(
    intersect(names(match.call()), names(formals(bayesSYNC))), "bool_var_spec_prob"
  )
  passed_on <- setdiff(passed_on, c("time_obs", "Y"))
  arguments <- with_start_seed(c(mget(passed_on), list_entries(sizes[[fixed]], fixed, fixed)))
  lists <- !inherits(time_obs, "sync_data")
  arguments$model <- choose_model(model, data, adjust, arguments[["Q"]], lists)
  check_design(data)
  arguments <- with_adjustment(arguments, data)
  if (varied == "L") check_components(search[[2]], K %||% default_basis_size(data))

  tried <- seq_len(search[[2]])
  jobs <- lapply(tried, function(size) c(arguments, stats::setNames(list(size), varied)))
  fits <- run_refits(jobs, fit_without_data, data)
  elbo <- stats::setNames(vapply(fits, `[[`, 1, "ELBO_iter"), paste0(varied, "_", tried))
  score <- elbo + stats::dpois(tried, search[[1]], log = TRUE)
  best <- fits[[which.max(score)]]
  best$data <- data
  best$vec_elbo <- elbo
  best$vec_log_unnorm_p_model_given_y <- score
  if (verbose) {
    inform(
      "progress", "Chose ", varied, " = ", which.max(score), " of 1 to ", max(tried), ". ",
      ending_text(best), ". ", prior_text(best), "."
    )
  }
  best
}

# The caller has the data already, so workers need not send them back.
fit_without_data <- function(arguments, data) replace(refit(data, arguments), "data", list(NULL))

# The entries by name if they have these names, else by position.
list_entries <- function(x, names, letter) {
  x <- as.list(x)
  if (all(names %in% names(x))) {
    return(x[names])
  }
  if (length(x) != length(names)) {
    fail("argument", "`list_", letter, "` must be list(", toString(names), ").")
  }
  stats::setNames(x, names)
}
