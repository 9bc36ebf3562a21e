#' Plot a fit
#'
#' Each plot is a ggplot2 object, so it can be changed with `+` and saved with
#' [ggplot2::ggsave()]. Colours are safe for colour-blind readers, and time is in
#' the data's units. If no factor is kept, plots of factors say so.
#'
#' * `"loadings"`: a heat map of the leading variables' loadings, by view if there are
#'   views. Takes `variables` and `n_top = 50`.
#' * `"top_loadings"`: each factor's largest loadings of each sign, with 95% intervals.
#'   Takes `ppi_threshold`, `fdr` and `n_top`, by default 12 or as many as fit.
#' * `"groups"`: each factor's mean curve in each group of `colour_by`, with bands, over
#'   the visits' values. Both include the response that all subjects share. The label may be one of
#'   visits. Takes `level`.
#' * `"courses"`: a heat map of the same means, for all factors at once. Takes `colour_by`.
#' * `"eigenfunctions"`, with their shares of variance. Takes `pve_threshold`.
#' * `"scores"`. Takes `colour_by`, `components` and `ellipses = FALSE`.
#' * `"factor_trajectories"`, with credible bands. Takes `subjects` and `level`.
#' * `"trajectories"` of variables, with bands and observed values; outliers and censored
#'   values are marked. Takes `subjects`, `variables`, `interval = "prediction"` and `level`.
#' * `"correlations"` between the factors' values.
#' * `"variance"`: [variance_explained()], overall or for some `variables`.
#' * `"views"`: a heat map of the same for each view.
#' * `"ppi"`: the factors' inclusion probabilities.
#' * `"design"`: each subject's visits. Takes `colour_by`.
#' * `"elbo"`: the ELBO after each sweep at temperature 1.
#'
#' The first nine also take `factors`, and the first twelve `factor_threshold`;
#' [factor_loadings()] describes these and the other thresholds. Without `factors`, a plot with
#' a panel or a column for each shows the largest few, and says so.
#'
#' * `colour_by` names an annotation.
#' * `components` is one or two positions. The default is the first two if every
#'   factor shown has two, else the first. `ellipses` adds each subject's 95%
#'   posterior ellipse, or their interval with one component.
#' * `subjects` defaults to those with extreme scores on the factor shown, and
#'   `variables` to those with the largest loadings.
#'
#' Curves are dotted outside a subject's visits, and times that few subjects reach are grey.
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
    groups = plot_groups, courses = plot_courses, views = plot_views,
    correlations = plot_correlations,
    trajectories = plot_trajectories, variance = plot_variance, ppi = plot_ppi,
    design = function(fit, colour_by = NULL) plot_design(fit$data, colour_by), elbo = plot_elbo
  )
  x <- check_fit(x)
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
  arguments <- as.list(match.call(plots[[type]], as.call(list(identity, x, ...))))[-1]
  kept <- kept_factors(x, arguments[["factor_threshold"]] %||% 0.5)
  most <- default_factor_counts[type]
  if (!is.null(arguments[["factors"]]) || !isTRUE(length(kept) > most)) {
    return(plots[[type]](x, ...))
  }
  arguments$factors <- utils::head(kept, most)
  do.call(plots[[type]], arguments) + ggplot2::labs(
    subtitle = paste0("The largest ", most, " of ", length(kept), " factors; see `factors`")
  )
}

default_factor_counts <- c(
  loadings = 12, top_loadings = 9, eigenfunctions = 12, scores = 12, factor_trajectories = 9,
  groups = 12
)

#' @rdname plot.bayesSYNC
#' @export
plot.sync_data <- function(x, ...) plot_design(check_data(x), ...)
