#' Variance explained
#'
#' Splits each variable's variance about its mean curve into a part for each
#' factor, the subject baseline and the noise.
#'
#' The denominator is the variance that the fitted model gives a variable about
#' its mean curve, on the fitted scale: the sum of those parts. So the shares add
#' up to 1. A factor's part is its expected squared loading times its expected
#' squared value, averaged over the visits. The model takes factors to be
#' uncorrelated, and their sample covariances are not counted.
#'
#' @inheritParams kept_factors
#' @param by `"factor"` sums each part over the variables; `"variable"` gives the
#'   parts of each variable that was fitted.
#' @return A data frame of `source` (each of the `Q` factors, `"baseline"` in the
#'   extended model, and `"noise"`), `variance` and `share`. By variable, it
#'   starts with `variable`. By factor, it ends with `smooth_share`: how much of
#'   the factor is its smooth curves rather than visit noise.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data, model = "extended")
#' variance_explained(fit)
#' head(subset(variance_explained(fit, by = "variable"), source == "baseline"))
#' @export
variance_explained <- function(fit, by = c("factor", "variable")) {
  posterior <- check_fit(fit)$posterior
  by <- one_of(by, c("factor", "variable"), "by")
  parts <- cbind(
    structure(factor_variances(posterior), dimnames = dimnames(fit$B_hat)),
    baseline = if (fit$model == "extended") posterior$baseline_variance,
    noise = posterior$noise_variance
  )[fitted_variables(fit), , drop = FALSE]
  if (by == "variable") {
    return(data.frame(
      variable = rep(rownames(parts), each = ncol(parts)), source = colnames(parts),
      variance = c(t(parts)), share = c(t(parts / rowSums(parts)))
    ))
  }
  totals <- unname(colSums(parts))
  smooth_share <- posterior$smooth_variance / (posterior$smooth_variance + posterior$visit_variance)
  data.frame(
    source = colnames(parts), variance = totals, share = totals / sum(totals),
    smooth_share = smooth_share[seq_along(totals)]
  )
}

# The mean correlation between two residuals of one subject and variable, over at
# most `most` evenly spaced variables, and its standard error if there is none.
within_subject_correlation <- function(fit, most = 200) {
  columns <- fitted_variables(fit)
  columns <- columns[unique(round(seq(1, length(columns), length.out = most)))]
  data <- fit$data
  residuals <- data$values[data$used, columns, drop = FALSE] -
    predict.bayesSYNC(fit, variables = columns)
  observed <- !is.na(residuals)
  residuals <- residuals / by_column(sqrt(colMeans(residuals^2, na.rm = TRUE)), residuals)
  residuals[!is.finite(residuals)] <- 0
  subject <- data$subject[data$used]
  counts <- rowsum(1 * observed, subject)
  n_pairs <- max(sum(counts * (counts - 1)), 1)
  c(
    estimate = (sum(rowsum(residuals, subject)^2) - sum(residuals^2)) / n_pairs,
    se = sqrt(2 / n_pairs)
  )
}
