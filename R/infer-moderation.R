# A variable's sandwich rests on few subjects, so it borrows from the other variables of its view.

# Smyth's (2004) moments for the scaled inverse chi-square law of the true variances. The log of
# its scale is linear in the `design`. Gives that law's `variance` for each, and its `df`.
variance_prior <- function(variance, df, design) {
  shifted <- log(variance) - digamma(df / 2) + log(df / 2)
  centre <- c(qr.fitted(qr(design), shifted))
  noise <- mean(trigamma(df / 2))
  # The excess is itself uncertain, and too small a one would overstate the evidence.
  excess <- max(sum((shifted - centre)^2) / (length(df) - ncol(design)) - noise, 0) +
    noise * sqrt(2 / length(df))
  prior_df <- 2 * exp(stats::uniroot(function(x) log(trigamma(exp(x)) / excess), c(-10, 20))$root)
  list(variance = exp(centre + digamma(prior_df / 2) - log(prior_df / 2)), df = prior_df)
}

# The prior for some variables of an answer. Its scale may follow a `trend`, and follows their
# pooled variances as far as those prove to foretell the sandwiches.
shared_prior <- function(answer, trend) {
  smooth <- length(unique(trend)) >= 100
  design <- cbind(rep(1, length(trend)), if (smooth) splines::ns(trend, 3))
  # The pooled variance holds the sandwich's own error, by this share, which must foretell nothing.
  overlap <- pmin(trigamma(answer$pooled_df / 2) / trigamma(answer$df / 2), 1)
  own <- log(answer$variance)
  hint <- log(answer$pooled) - overlap * (own - mean(own))
  prior <- variance_prior(answer$variance, answer$df, cbind(design, hint))
  # The hint cannot tell more than the residuals that the sandwich leaves unused.
  unused <- pmax(answer$pooled_df - answer$df, 0)
  prior$df <- pmin(prior$df, unused + variance_prior(answer$variance, answer$df, design)$df)
  prior
}

# An answer's `variance` and `df` after moderation within each view, and its `p_value`.
moderated <- function(answer, tests) {
  fit <- tests$fit
  columns <- fitted_variables(fit)
  usable <- which(answer$variance > 0 & answer$df > 0 & answer$pooled > 0)
  trend <- colMeans(fit$posterior$mean_coef)[columns] * holds_counts(fit$data)[columns]
  by_view <- split(usable, view_of(fit$data)[columns][usable])
  for (own in by_view[lengths(by_view) >= 10]) {
    prior <- shared_prior(lapply(answer[names(answer) != "scores"], `[`, own), trend[own])
    df <- answer$df[own] + prior$df
    answer$variance[own] <- (answer$df[own] * answer$variance[own] + prior$df * prior$variance) / df
    answer$df[own] <- df
  }
  ratio <- 1 + (answer$square / answer$variance - 1) * answer$stretch
  answer$p_value <- stats::pf(ratio, answer$size, answer$df / answer$stretch^2, lower.tail = FALSE)
  answer
}
