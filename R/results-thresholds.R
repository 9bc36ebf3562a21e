#' Factors that the data support
#'
#' Thresholds are arguments here and in every summary, table and plot, so
#' changing one needs no refit.
#'
#' @param fit A fit from [bayesSYNC()].
#' @param factor_threshold Keep factors whose posterior inclusion probability
#'   reaches this; 0 keeps all.
#' @return The factors' positions, named.
#' @examples
#' kept_factors(bayesSYNC(simulate_cohort(seed = 1)$data))
#' @export
kept_factors <- function(fit, factor_threshold = 0.5) {
  fit <- check_fit(fit)
  check_between(factor_threshold, "factor_threshold")
  factor_columns(fit)[fit$factor_ppi >= factor_threshold]
}

# The factors asked for by name or position, else those kept.
chosen_factors <- function(fit, factors, factor_threshold) {
  kept <- kept_factors(fit, factor_threshold)
  if (is.null(factors)) kept else factor_columns(fit, unique(factors), "factors")
}

# The leading components that reach the threshold; none if the curves do not vary.
kept_components <- function(fit, q, pve_threshold) {
  shares <- component_shares(fit$list_Zeta_hat[[q]])
  if (sum(shares) == 0) {
    return(integer())
  }
  if (pve_threshold == 1) seq_along(shares) else seq_len(1 + sum(cumsum(shares) < pve_threshold))
}

# The first two components if all these factors keep two, else the first.
leading_components <- function(fit, q) {
  seq_len(max(1, min(2, lengths(lapply(q, kept_components, fit = fit, pve_threshold = 0.99)))))
}

# A p x Q matrix: which variables belong to which factor.
selected_variables <- function(fit, ppi_threshold, fdr) {
  check_between(ppi_threshold, "ppi_threshold")
  if (is.null(fdr)) {
    return(fit$ppi >= ppi_threshold)
  }
  check_between(fdr, "fdr")
  fit$ppi >= by_column(apply(fit$ppi, 2, fdr_threshold, fdr), fit$ppi)
}

# The lowest PPI down to which the expected share of false variables is within
# `fdr`. Tied variables go in together or not at all.
fdr_threshold <- function(ppi, fdr) {
  sorted <- sort(ppi, decreasing = TRUE)
  within <- cumsum(1 - sorted) / seq_along(sorted) <= fdr & !duplicated(sorted, fromLast = TRUE)
  min(sorted[within], Inf)
}

# The variables with the largest loadings on factor q.
top_variables <- function(fit, q, n) utils::head(order(abs(fit$B_hat[, q]), decreasing = TRUE), n)
