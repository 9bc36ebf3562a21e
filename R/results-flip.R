#' Reverse the sign of a factor or a component
#'
#' Signs are arbitrary, so choose those that read best. Reversing a factor negates
#' its loadings, scores and trajectories. Reversing a component negates its
#' eigenfunction and scores. Every field, table and plot follows, and predictions
#' of the variables do not change.
#'
#' @inheritParams kept_factors
#' @param factor The factor's name or position.
#' @param component Names or positions of its components to reverse, instead of
#'   the factor itself.
#' @return The fit.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data)
#' flipped <- flip_factor(fit, 1)
#' range(flipped$B_hat[, 1] + fit$B_hat[, 1])
#' @export
flip_factor <- function(fit, factor, component = NULL) {
  q <- one_factor(check_fit(fit), factor)
  fit$posterior <- if (is.null(component)) {
    negate_factor(fit$posterior, q)
  } else {
    negate_component(
      fit$posterior, q, positions_of(component, component_labels(fit$L), "component")
    )
  }
  derive_fields(fit)
}

#' Reverse the signs of one factor's components, in loose matrices
#'
#' [flip_factor()] does this for a whole fit.
#'
#' @param vec_flip 1 or -1 for each of the leading components.
#' @param list_Psi_hat The factor's eigenfunctions, a grid x components matrix.
#' @param Zeta_hat Its scores, a subjects x components matrix.
#' @param zeta_ellipse Its list of score ellipses, if any.
#' @return A list of the last three arguments, with their columns multiplied.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data)
#' flipped <- flip_sign(c(-1, 1), fit$list_list_Phi_hat[[1]], fit$list_Zeta_hat[[1]])
#' head(flipped$Zeta_hat)
#' @export
flip_sign <- function(vec_flip, list_Psi_hat, Zeta_hat, zeta_ellipse = NULL) {
  if (!is.matrix(list_Psi_hat) || !is.matrix(Zeta_hat)) {
    fail("`list_Psi_hat` and `Zeta_hat` must be one factor's matrices.")
  }
  if (!is.numeric(vec_flip) || !all(vec_flip %in% c(-1, 1)) || length(vec_flip) > ncol(Zeta_hat)) {
    fail("`vec_flip` must hold 1 or -1, for at most ", counted(ncol(Zeta_hat), "component"), ".")
  }
  list(
    list_Psi_hat = scale_leading(list_Psi_hat, vec_flip),
    Zeta_hat = scale_leading(Zeta_hat, vec_flip),
    zeta_ellipse = if (!is.null(zeta_ellipse)) lapply(zeta_ellipse, scale_leading, vec_flip)
  )
}

scale_leading <- function(x, gains) x * by_column(c(gains, rep(1, ncol(x)))[seq_len(ncol(x))], x)
