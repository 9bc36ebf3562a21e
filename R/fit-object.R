# The object that bayesSYNC() returns.

factor_labels <- function(n) paste0("Factor_", seq_len(n))

# The lists of the fit name factors in lower case.
factor_keys <- function(n) tolower(factor_labels(n))

component_labels <- function(n) paste0("component_", seq_len(n))

new_fit <- function(result, data, screen, grid, arguments, adjustment) {
  omega <- result$omega
  colnames(omega) <- factor_labels(ncol(omega))
  if (arguments$bool_var_spec_prob) {
    omega <- omega[pmax(cumsum(screen$fitted), 1), , drop = FALSE] * screen$fitted
    rownames(omega) <- variable_names(data)
  } else if (!is.null(data[["views"]])) {
    rownames(omega) <- view_names(data)
  } else {
    omega <- stats::setNames(omega[1, ], colnames(omega))
  }
  fit <- list(
    K = length(result$posterior$knots) - 6,
    Q = if (is_auto(arguments$Q)) ncol(result$omega) else arguments$Q,
    L = arguments$L,
    n_g = length(grid), time_g = time_as_given(grid, data$time_unit), anneal = arguments$anneal,
    model = arguments$model, omega_hat = omega,
    mean_mean_across_subjects = screen$centre, sd_mean_across_subjects = screen[["scale"]],
    ELBO_iter = result$elbo[length(result$elbo)], i_iter = result$n_sweeps, elbo = result$elbo,
    n_passes = result$n_passes, stopped_by = result$stopped_by, n_moving = result$n_moving,
    converged = result$converged, set_aside = screen$set_aside, data = data,
    posterior = restore_set_aside(result$posterior, screen), arguments = arguments,
    skipped_heuristics = as.character(getOption("bayesSYNC.without")),
    format_version = format_version,
    package_version = unname(getNamespaceVersion("bayesSYNC"))
  )
  fit$posterior$cells <- result$cells
  if (!is.null(result$cells)) {
    fit$posterior$cells$persistence <- persistence(fit)
    fit$posterior$cells <- with_own_levels(fit$posterior$cells, data, fit)
  }
  fit$adjustment <- adjustment
  fit$growth <- result[["growth"]]
  derive_fields(structure(fit, class = "bayesSYNC"))
}

# Sets the fields that follow from the posterior.
derive_fields <- function(fit) {
  fit[deferred_fields] <- list(as.name("computed_on_access"))
  posterior <- fit$posterior
  subjects <- subject_names(fit$data)
  components <- component_labels(fit$L)
  factors <- stats::setNames(seq_len(fit$Q), factor_keys(fit$Q))
  labels <- list(variable_names(fit$data), factor_labels(fit$Q))
  splines <- grid_splines(fit)
  fit$B_hat <- structure(loading_means(posterior), dimnames = labels)
  fit$ppi <- structure(posterior$inclusion, dimnames = labels)
  fit$factor_ppi <- any_included(fit$ppi)
  fit$list_list_Phi_hat <- lapply(factors, function(q) {
    structure(splines %*% of_factor(posterior$eigen_coef, q), dimnames = list(NULL, components))
  })
  fit$list_Zeta_hat <- lapply(factors, function(q) {
    structure(rotated_scores(posterior, q), dimnames = list(subjects, components))
  })
  fit$list_Cov_zeta_hat <- lapply(factors, function(q) {
    stats::setNames(rotated_covariances(posterior, q), subjects)
  })
  fit$list_cumulated_pve <- lapply(fit$list_Zeta_hat, function(scores) {
    100 * (1 - c(rev(cumsum(rev(component_shares(scores))))[-1], 0))
  })
  fit
}
