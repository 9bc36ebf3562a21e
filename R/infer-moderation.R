# From an answer of the engine to a p-value.
#
# A sandwich rests on few clusters. It is the residual variance, times the ratio of the even
# variance to that, times its own ratio to the even one. Each of the three is moderated across the
# variables of a view, so a variable leans on a steadier estimate as far as that proves right there.

# Fewer variables than this keep their sandwiches.
least_moderated <- 10

# Smyth's (2004) moments for the scaled inverse chi-square law of the true variances. The log of
# its scale is linear in the `design`. Gives that law's `variance` for each, and its `df`.
variance_prior <- function(variance, df, design) {
  shifted <- log(variance) - digamma(df / 2) + log(df / 2)
  centre <- c(qr.fitted(qr(design), shifted))
  noise <- mean(trigamma(df / 2))
  # The excess is itself uncertain, and too small a one would overstate the evidence.
  excess <- max(sum((shifted - centre)^2) / (length(df) - ncol(design)) - noise, 0) +
    noise * sqrt(2 / length(df))
  prior_df <- 2 * exp(stats::uniroot(function(x) log(trigamma(exp(x)) / excess), c(-10, 30))$root)
  list(variance = exp(centre + digamma(prior_df / 2) - log(prior_df / 2)), df = prior_df)
}

# The most df that each step may borrow. In the last, more gives false lists when a group is small:
# real variables are skewed, and one odd subject is odd in many.
most_borrowed <- c(residual = 1000, even = 1000, own = 20)

# The moderated variance and its df for some rows of an answer, which may follow a `trend`.
moderated <- function(answer, trend) {
  design <- cbind(rep(1, nrow(answer)), if (length(unique(trend)) >= 100) splines::ns(trend, 3))
  variance <- before <- 1
  noise <- noise_before <- 0 # as 1 / df
  for (step in names(most_borrowed)) {
    ratio <- answer[, step] / before
    df <- 1 / pmax(1 / answer[, paste0(step, "_df")] - noise_before, 1e-5)
    prior <- variance_prior(pmax(ratio, stats::median(ratio) / 1000), df, design)
    borrowed <- min(prior$df, most_borrowed[[step]])
    variance <- variance * (df * ratio + borrowed * prior$variance) / (df + borrowed)
    noise <- noise + 1 / (df + borrowed)
    before <- answer[, step]
    noise_before <- noise_before + 1 / df
  }
  cbind(variance, 1 / noise)
}

# The `variance` of an answer's estimates, its `df` and the `p_value`. Their mean square, drawn
# away from its mean by `stretch`, has the first three moments of a chi-square with `size` degrees
# of freedom (Pearson 1959).
judged <- function(answer, responses) {
  errors <- answer[, c("own", "own_df"), drop = FALSE]
  usable <- if (!is.null(responses[["trend"]])) which(!is.na(answer[, "square"]))
  by_view <- split(as.integer(usable), responses$view[usable])
  for (own in by_view[lengths(by_view) >= least_moderated]) {
    errors[own, ] <- moderated(answer[own, ], responses$trend[own])
  }
  stretched <- answer[, "stretch"] * answer[, "square"] / errors[, 1]
  ratio <- 1 + stretched - answer[, "stretch"]
  df <- errors[, 2] * pmax(ratio / stretched, 1 / answer[, "stretch"], na.rm = TRUE)^2
  p_value <- stats::pf(ratio, answer[, "size"], df, lower.tail = FALSE)
  list(variance = unname(errors[, 1]), df = unname(errors[, 2]), p_value = unname(p_value))
}

# The one rule for adjusting: within each term, comparison or label.
adjusted_within <- function(p_value, group, adjust) {
  stats::ave(as.double(p_value), group, FUN = function(p) stats::p.adjust(p, adjust))
}
