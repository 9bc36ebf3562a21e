#' Variance explained
#'
#' Splits each variable's variance about its mean curve into a part for each
#' factor, the variable's own terms and the noise.
#'
#' The denominator is the variance that the fitted model gives a variable about
#' its mean curve, on the fitted scale: the sum of those parts. So the shares add
#' up to 1. An overall share is the mean of the variables' shares, so that none of
#' them can move it much. A factor's part is its expected squared loading times its expected
#' squared value, averaged over the visits. The model takes factors to be
#' uncorrelated, and their sample covariances are not counted.
#'
#' @inheritParams kept_factors
#' @param by `"factor"` pools each part over the variables, and `"view"` over those of
#'   each view. `"variable"` gives the parts of each variable that was fitted.
#' @param weighting For overall shares, `"equal"` counts each variable once, and
#'   `"variance"` by its variance on the fitted scale, which a few can dominate.
#' @return A data frame with a row per `source`: each of the `Q` factors, a subject's
#'   `"baseline"` and `"drift"` and the covariates of `"adjust"` where the model has
#'   them, and `"noise"`. Each has a `share`. By factor there are also the summed
#'   `variance` and `smooth_share`: how much of the factor is its smooth curves rather
#'   than visit noise. By variable, it starts with `variable` and has `variance`. By
#'   view, it starts with `view`. For counts, the parts are those of the log rate.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data)
#' variance_explained(fit)
#' head(subset(variance_explained(fit, by = "variable"), source == "baseline"))
#' @export
variance_explained <- function(fit, by = c("factor", "variable", "view"),
                               weighting = c("equal", "variance")) {
  fit <- check_fit(fit)
  posterior <- fit$posterior
  by <- one_of(by, c("factor", "variable", "view"), "by")
  weighting <- one_of(weighting, c("equal", "variance"), "weighting")
  parts <- variance_parts(posterior)
  columns <- fitted_variables(fit)
  parts <- parts[columns, , drop = FALSE]
  if (by == "variable") {
    return(data.frame(
      variable_labels(fit$data, rep(columns, each = ncol(parts))), source = colnames(parts),
      variance = c(t(parts)), share = c(t(parts / rowSums(parts)))
    ))
  }
  if (by == "view") {
    rows <- split(seq_along(columns), view_of(fit$data)[columns])
    shares <- lapply(rows, function(own) overall_shares(parts[own, , drop = FALSE], weighting))
    return(data.frame(
      view = rep(view_names(fit$data)[as.integer(names(rows))], each = ncol(parts)),
      source = colnames(parts), share = unlist(shares, use.names = FALSE)
    ))
  }
  smooth_share <- posterior$smooth_variance / factor_variances(posterior)
  data.frame(
    source = colnames(parts), variance = unname(colSums(parts)),
    share = overall_shares(parts, weighting), smooth_share = smooth_share[seq_len(ncol(parts))]
  )
}

# The variance that each source gives each variable. A factor's is E[b^2] E[(h + eta)^2].
variance_parts <- function(posterior) {
  squares <- loading_squares(posterior)
  factors <- squares * by_column(factor_variances(posterior), squares)
  colnames(factors) <- factor_labels(ncol(factors))
  cbind(factors, own_variances(posterior))
}

factor_variances <- function(posterior) posterior$smooth_variance + posterior$visit_variance

own_variances <- function(posterior) {
  has_baselines <- has_subject_levels(posterior) || has_drift(posterior)
  cbind(
    baseline = if (has_baselines) posterior$baseline_variance,
    drift = posterior$drift_variance, adjust = posterior$adjust_variance,
    noise = posterior$noise_variance
  )
}

# The root of each row's sum in variance_parts().
total_sd <- function(posterior) {
  shared <- c(loading_squares(posterior) %*% factor_variances(posterior))
  sqrt(shared + rowSums(own_variances(posterior)))
}

overall_shares <- function(parts, weighting = "equal") {
  if (weighting == "equal") parts <- parts / rowSums(parts)
  unname(colSums(parts) / sum(parts))
}

# Loadings in units of each variable's own sd, so that no variable's scale decides
# how alike two factors are.
standardised_loadings <- function(posterior, columns = TRUE) {
  sd <- total_sd(posterior)
  loading_means(posterior)[, columns, drop = FALSE] / ifelse(sd > 0, sd, 1)
}

# The mean correlation between two residuals of one subject and variable, over at
# most `most` evenly spaced variables, and its standard error if there is none.
within_subject_correlation <- function(fit, most = 200) {
  columns <- fitted_variables(fit)
  columns <- columns[spaced_out(length(columns), most)]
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
