#' Plot a fit
#'
#' Each plot is a ggplot2 object, so it can be changed with `+` and saved with
#' [ggplot2::ggsave()]. Colours are safe for colour-blind readers, and time is in
#' the data's units. If no factor is kept, plots of factors say so.
#'
#' * `"loadings"`: a heat map of the leading variables' loadings. Takes
#'   `variables` and `n_top = 50`.
#' * `"top_loadings"`: each factor's largest loadings, with 95% intervals. Takes
#'   `n_top = 12`, `ppi_threshold` and `fdr`.
#' * `"eigenfunctions"`, with their shares of variance. Takes `pve_threshold`.
#' * `"scores"`. Takes `colour_by`, `components` and `ellipses = FALSE`.
#' * `"factor_trajectories"`, with credible bands. Takes `subjects` and `level`.
#' * `"trajectories"` of variables, with bands and observed values. Takes
#'   `subjects`, `variables`, `interval = "prediction"` and `level`.
#' * `"variance"`: [variance_explained()], overall or for some `variables`.
#' * `"ppi"`: the factors' inclusion probabilities.
#' * `"design"`: each subject's visits. Takes `colour_by`.
#' * `"elbo"`: the ELBO after each sweep at temperature 1.
#'
#' The first six also take `factors`, and the first eight `factor_threshold`;
#' [factor_loadings()] describes these and the other thresholds.
#'
#' * `colour_by` names a subject annotation.
#' * `components` is one or two positions. The default is the first two if every
#'   factor shown has two, else the first. `ellipses` adds each subject's 95%
#'   posterior ellipse, or their interval with one component.
#' * `subjects` defaults to four with extreme scores on the first factor shown,
#'   and `variables` to those with the largest loadings.
#'
#' @param x A fit from [bayesSYNC()]. A [sync_data()] has the design plot only.
#' @param type The plot; see Details.
#' @param ... The arguments of that plot.
#' @return A ggplot2 object.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data)
#' plot(fit, type = "scores", colour_by = "group", ellipses = TRUE)
#' plot(fit, type = "trajectories", variables = 1:2) + ggplot2::labs(title = "Two markers")
#' @export
plot.bayesSYNC <- function(x, type = "loadings", ...) {
  plots <- list(
    loadings = plot_loadings, top_loadings = plot_top_loadings,
    eigenfunctions = plot_eigenfunctions,
    scores = plot_scores, factor_trajectories = plot_factor_trajectories,
    trajectories = plot_trajectories, variance = plot_variance, ppi = plot_ppi,
    design = function(fit, colour_by = NULL) plot_design(fit$data, colour_by), elbo = plot_elbo
  )
  type <- one_of(type, names(plots), "type")
  allowed <- names(formals(plots[[type]]))[-1]
  given <- setdiff(names(list(...)), "")
  if (anyNA(pmatch(given, allowed))) {
    fail(
      "argument",
      "The \"", type, "\" plot has no argument ", listed(given[is.na(pmatch(given, allowed))]), ".",
      if (length(allowed) > 0) paste0(" It takes ", listed(allowed), ".")
    )
  }
  plots[[type]](check_fit(x), ...)
}

#' @rdname plot.bayesSYNC
#' @export
plot.sync_data <- function(x, ...) plot_design(check_data(x), ...)
