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
  fit <- check_fit(fit)
  q <- one_factor(fit, factor)
  fit$posterior <- if (is.null(component)) {
    negate_factor(fit$posterior, q)
  } else {
    negate_component(
      fit$posterior, q, positions_of(component, component_labels(fit$L), "component")
    )
  }
  derive_fields(fit)
}
