# What a claim says of its variables: how large the effect will be in new subjects, and how it runs.

# Adds the quoted `variables`, their mean `course` at some `times`, and the `estimate` to expect at
# the claim's, with its `margin`. For two groups that change differently, also the change of both
# `sides`, and whether that is `clear`. NULL unless all that is known, and plain in one variable.
with_estimates <- function(claim) {
  tests <- claim$analysis$tests
  model <- tests$model
  regression <- some_of(tests$regression, claim$quoted)
  series <- regress(model, mean_series(tests, list(claim$quoted)))
  claim$times <- claim_times(tests)
  wanted <- claim_contrasts(claim, list(claim$comparison), claim$times)
  claim$constant <- !claim$change && (!claim$varies || is_constant(model, series, wanted))
  told <- told_contrasts(claim, wanted, series)
  found <- estimate_contrasts(model, regression, told)
  means <- colMeans(found$estimate)
  t_values <- found$estimate / found$se * by_column(sign(means), found$se)
  plain <- colMeans(zero_unknown(t_values > stats::qt(0.975, found$df)))
  together <- estimate_contrasts(model, series, told)
  if (anyNA(c(means, together$se[1])) || means[1] * claim$way <= 0 || plain[1] == 0) {
    return(NULL)
  }
  # A lone discovery is told from chance by all its times, and not by this one alone.
  kept <- max(kept_share(tests, claim$quoted, told), 1 - 9 / mean(t_values[, 1])^2)
  # Among zeros, or beyond a limit, the model's size can be far more than any value shows.
  claim$bound <- any(parameter(regression, "latent") > 0) && !any(regression[["binary"]]) &&
    together$estimate[1] / means[1] < 0.8
  if (claim$bound) {
    claim$size <- claim$size * together$estimate[1] / means[1]
    means <- c(together$estimate)
    regression <- series
  }
  course <- colMeans(answer_contrasts(model, regression, wanted)$estimate)
  margin <- stats::qt(0.975, together$df[1]) * together$se[1] * abs(means[1] / together$estimate[1])
  if (means[1] * claim$way > margin) {
    c(claim, quoted_variables(claim), list(
      course = replace(course, wanted$rows$void, 0) / means[1], estimate = kept * means[1],
      margin = margin, sides = expected_sides(means[-1], kept), clear = plain[-1] > 0.5,
      moves = moves_elsewhere(claim, regression, means[-1])
    ))
  }
}

# Two groups' changes, if only the share `kept` of their difference is to be expected. What they
# have in common stays, so neither turns round.
expected_sides <- function(sides, kept) {
  common <- stats::median(c(sides, 0))
  common + kept * (sides - common)
}

# The names of a claim's `variables`, their `labels`, and the `scale` of their sizes.
quoted_variables <- function(claim) {
  tests <- claim$analysis$tests
  link <- tests$responses$link[claim$quoted[1], ]
  data <- claim$analysis$fit$data
  family <- view_families(data)[view_of(data)[fitted_variables(
    claim$analysis$fit
  )[claim$quoted[1]]]]
  scale <- switch(family,
    counts = ,
    proportions = "log",
    intensities = "log2",
    fractions = "logit",
    "plain"
  )
  list(
    variables = full_names(tests$variables)[claim$quoted],
    labels = shown_names(
      tests$variables[claim$quoted, names(tests$variables) != "view", drop = FALSE]
    ),
    scale = if (link$binary) "chance" else scale,
    shares = link$shares
  )
}

claim_contrasts <- function(claim, comparisons, times) {
  wanted_contrasts(claim$analysis$tests$model, comparisons, times, if (claim$change) claim$baseline)
}

# The same `wanted` contrasts, as sums of their rows with some `weights`.
combined_contrasts <- function(wanted, weights) {
  wanted[c("matrix", "middle")] <- list(weights %*% wanted$matrix, abs(weights) %*% wanted$middle)
  replace(wanted, "rows", list(wanted$rows[rep(1, nrow(weights)), ]))
}

# Each time's share in the most precise mean of a `series`' contrasts.
time_weights <- function(model, series, wanted) {
  precision <- zero_unknown(1 / answer_contrasts(model, series, wanted)$model)
  precision / max(sum(precision), .Machine$double.xmin)
}

# Whether no time departs from the mean of all beyond chance, nor the later from the earlier.
is_constant <- function(model, series, wanted) {
  weights <- time_weights(model, series, wanted)
  known <- which(weights > 0)
  apart <- diag(length(weights)) - rep(1, length(weights)) %*% weights
  place <- seq_along(weights)
  apart <- rbind(apart[known, , drop = FALSE], weights * (place - sum(weights * place)))
  found <- estimate_contrasts(model, series, combined_contrasts(wanted, apart))
  p_values <- 2 * stats::pt(-abs(found$estimate / found$se), found$df)
  length(known) > 1 && !any(p_values * c(rep(length(known), length(known)), 1) < 0.02, na.rm = TRUE)
}

# The claim's own contrast, and for a difference in change those of both groups.
told_contrasts <- function(claim, wanted, series) {
  if (claim$constant) {
    return(combined_contrasts(wanted, time_weights(claim$analysis$tests$model, series, wanted)))
  }
  claim_contrasts(claim, c(list(claim$comparison), side_comparisons(claim)), claim$time)
}

side_comparisons <- function(claim) {
  if (claim$change && !is.null(claim$comparison[["levels"]])) {
    lapply(claim$comparison$settings, function(x) replace(everyone, "settings", list(list(x))))
  }
}

# Whether each of the groups with those changes, its `sides`, ever moves as far as the further one.
moves_elsewhere <- function(claim, regression, sides) {
  vapply(side_comparisons(claim), FUN.VALUE = NA, function(side) {
    wanted <- claim_contrasts(claim, list(side), claim$times)
    course <- colMeans(answer_contrasts(claim$analysis$tests$model, regression, wanted)$estimate)
    any(abs(course) >= 0.8 * max(abs(sides)), na.rm = TRUE)
  })
}

# The share of the `quoted` variables' estimates to expect again, by what the others show.
kept_share <- function(tests, quoted, told) {
  peers <- which(tests$regression$view == tests$regression$view[quoted[1]])
  regression <- some_of(tests$regression, union(quoted, peers[spaced_out(length(peers), 1500)]))
  answer <- answer_contrasts(tests$model, regression, told)
  own <- seq_along(quoted)
  sum(expected_sizes(answer, regression, own)) / sum(answer$estimate[own])
}
