# From an answer of the core to a p-value.
#
# A sandwich rests on few clusters. It is the model's variance, times the ratio of the even
# variance to that, times its own ratio to the even one. Each of the three is moderated across the
# variables of a view, so a variable leans on a steadier estimate as far as that proves right there.

# Fewer variables than this keep their sandwiches.
least_moderated <- 10

# However many shapes and variables lend df, a few clusters' odd visits have long tails.
df_per_cluster <- 3

# Smyth's (2004) moments for the scaled inverse chi-square law of the true variances, weighted so
# that those with few df count little. The log of its scale is linear in the `design`. Gives that
# law's `variance` for each, and its `df`; and how far the logs vary `short` of what their df imply.
variance_prior <- function(variance, df, design, weight = 1) {
  distinct <- unique(df)
  place <- match(df, distinct)
  of_df <- function(f) f(distinct / 2)[place]
  shifted <- log(variance) - of_df(function(x) digamma(x) - log(x))
  noise <- of_df(trigamma)
  weight <- weight / (noise + 0.25)
  information <- crossprod(design * weight, design) + diag(1e-9, ncol(design))
  coef <- stats::.lm.fit(information, crossprod(design, weight * shifted))$coefficients
  centre <- c(design %*% zero_unknown(coef))
  share <- weight^2 / sum(weight^2)
  n <- 1 / sum(share^2)
  noise <- sum(share * noise)
  excess <- sum(share * (shifted - centre)^2) * n / max(n - ncol(design), 1) - noise
  # The excess is itself uncertain, and too small a one would overstate the evidence.
  doubt <- noise * sqrt(2 / n)
  half_df <- exp(stats::uniroot(function(x) {
    log(trigamma(exp(x)) / (max(excess, 0) + doubt))
  }, c(-10, 30))$root)
  list(
    variance = exp(centre + (digamma(half_df) - log(half_df))), df = 2 * half_df,
    short = max(-excess - doubt, 0)
  )
}

trend_design <- function(trend) {
  cbind(rep(1, length(trend)), if (length(unique(trend)) >= 100) splines::ns(trend, 3))
}

# The positions of each view's responses that are `usable`, if they are enough to moderate.
moderated_views <- function(regression, usable) {
  usable <- which(usable & !is.null(regression[["trend"]]))
  view <- regression$view[usable]
  lapply(which(tabulate(view) >= least_moderated), function(k) usable[view == k])
}

# Adds each response's `trend`, the `gain` by which moderation multiplies its scale, and the
# `scale_df` then. A scale that the others' law cannot explain, as in other units, borrows nothing.
with_moderated_scales <- function(regression, trend) {
  scale <- parameter(regression, "scale")
  df <- parameter(regression, "df")
  regression[c("trend", "gain", "scale_df")] <- list(trend, rep(1, length(df)), df)
  for (own in moderated_views(regression, scale > 0)) {
    design <- trend_design(trend[own])
    logs <- log(scale[own]) - stats::median(log(scale[own]))
    belongs <- abs(logs) <= 5 * stats::mad(logs) + 5 / df[own]
    for (round in 1:2) {
      prior <- variance_prior(scale[own], df[own], design, belongs)
      tail <- stats::pf(scale[own] / prior$variance, df[own], prior$df)
      belongs <- 1 / (1 + 1e-4 / pmin.int(tail, 1 - tail))
    }
    borrowed <- belongs * min(prior$df, 1000)
    regression$scale_df[own] <- df[own] + borrowed
    regression$gain[own] <- 1 + (prior$variance / scale[own] - 1) * borrowed / (df[own] + borrowed)
  }
  regression
}

# The most df that each step may borrow. In the last, more gives false lists when a group is small:
# real variables are skewed, and one odd subject is odd in many.
most_borrowed <- c(even = 1000, own = 20)

moderated_parts <- c("posterior", "ratio_noise", "own", "own_df", "even", "even_df")
judged_parts <- setdiff(answer_parts, c("unguarded", "disagreement", "model", "between"))

# The moderated variance and its df, for the `answer` of the responses at positions k.
moderated <- function(answer, regression, k) {
  design <- trend_design(regression$trend[k])
  before <- answer$posterior
  variance <- before * regression$gain[k]
  # As 1 / df. The ratios are no less sure than the clusters alone would make them.
  noise_before <- 1 / parameter(regression, "df")[k]
  ratio_noise <- pmin.int(answer$ratio_noise, pmax.int(1 / answer$even_df - noise_before, 0))
  noise <- 1 / regression$scale_df[k] + ratio_noise
  noise_before <- noise_before + ratio_noise
  for (step in names(most_borrowed)) {
    ratio <- answer[[step]] / before
    df <- 1 / pmax.int(1 / answer[[paste0(step, "_df")]] - noise_before, 1e-4)
    prior <- variance_prior(pmax.int(ratio, stats::median(ratio) / 1000, 1e-12), df, design)
    borrowed <- min(prior$df, most_borrowed[[step]])
    variance <- variance * (df * ratio + borrowed * prior$variance) / (df + borrowed)
    # Ratios that are too steady show that the model's variance shares the sandwich's noise, as when
    # clusters differ in a way that the model lacks.
    noise <- noise + 1 / (df + borrowed) + (step == "even") * prior$short / 2
    before <- answer[[step]]
    noise_before <- noise_before + 1 / df
  }
  cbind(variance, 1 / noise)
}

# By how many times fewer a response's estimates count than its model says, as when subjects differ
# in one shape only (Greenhouse and Geisser 1959). Few clusters show that poorly, and lean on what
# all responses show.
fewer_estimates <- function(answer, regression) {
  found <- pmax.int(pmin.int(answer$anisotropy, 1 / answer$second), 2 - 1 / answer$second)
  for (own in moderated_views(regression, !is.na(found))) {
    trust <- answer$clusters[own] / (answer$clusters[own] + 15)
    usual <- stats::weighted.mean(found[own], answer$clusters[own]^2)
    found[own] <- trust * found[own] + (1 - trust) * usual
  }
  pmin.int(pmax.int(found, 1), 1 / answer$second)
}

# The `variance` of the estimates in one `column` of an answer, its `df` and the `p_value`. Their
# mean square, drawn away from its mean by `stretch`, has the first three moments of a chi-square
# (Pearson 1959).
judged <- function(answer, regression, column = 1) {
  answer <- lapply(answer[judged_parts], function(x) x[, column])
  fewer <- fewer_estimates(answer, regression)
  answer[c("own_df", "even_df")] <- lapply(answer[c("own_df", "even_df")], `/`, fewer)
  answer[c("own", "even")] <- lapply(answer[c("own", "even")], pmax.int, 1e-6 * answer$posterior)
  errors <- cbind(answer$own, answer$own_df)
  for (own in moderated_views(regression, !is.na(answer$estimate))) {
    errors[own, ] <- moderated(lapply(answer[moderated_parts], `[`, own), regression, own)
  }
  # No residual shows the error of a group whose counts are all zero.
  variance <- pmax.int(errors[, 1], answer$sites) + answer$doubt
  df <- errors[, 2] * pmin.int(variance / errors[, 1], 4)
  # A study with under six clusters counts as having six, but not a variable that rests on few.
  clusters <- pmin.int(answer$clusters, regression[["carriers"]] %||% Inf) *
    max(6 / max(answer$clusters, 0, na.rm = TRUE), 1)
  df <- pmax.int(pmin.int(df, df_per_cluster * clusters), 1)
  second <- answer$second * fewer
  # Were the excess all in one shape, that would have this share.
  one <- sqrt(pmax.int(second - answer$second, 0) / pmax.int(1 - answer$second, 1e-9))
  third <- (1 - one)^2 * (1 + 2 * one) * answer$third + 3 * (1 - one) * one^2 * answer$second
  third <- pmin.int(third + one^2 * one, second * sqrt(second))
  stretch <- third / second^2
  stretched <- stretch * answer$estimate^2 / variance
  ratio <- 1 + stretched - stretch
  p_value <- stats::pf(
    ratio, 1 / (stretch^2 * second), df * pmax.int(ratio / stretched, 1 / stretch, na.rm = TRUE)^2,
    lower.tail = FALSE
  )
  list(variance = variance, df = df, p_value = replace(p_value, is.na(p_value), NA))
}

# The one rule for adjusting: within each term, comparison or label.
adjusted_within <- function(p_value, group, adjust) {
  stats::ave(as.double(p_value), group, FUN = function(p) stats::p.adjust(p, adjust))
}
