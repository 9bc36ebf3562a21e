# The size to expect in new subjects. The true effects, over their errors, are taken as a mixture of
# normal laws about zero, which the variables of a view learn together (Stephens 2017).

effect_spreads <- c(0, 0.5, 1, 2, 4, 8, 32)
z_step <- 0.1
z_grid <- seq(0, 30, z_step)

# Rows of `z_grid` by the columns of `counts`: the share of an estimate to keep, given how many
# estimates lie at each of those scores.
kept_shares <- function(counts) {
  variances <- 1 + effect_spreads^2
  density <- exp(-outer(z_grid^2, 2 * variances, `/`)) / by_column(sqrt(variances), cbind(z_grid))
  filled <- rowSums(counts) > 0
  seen <- density[filled, , drop = FALSE]
  counts <- counts[filled, , drop = FALSE]
  weights <- matrix(1, length(variances), ncol(counts))
  for (step in 1:40) weights <- weights * crossprod(seen, counts / (seen %*% weights)) + 0.3
  density %*% (weights * (1 - 1 / variances)) / density %*% weights
}

# For the positions `at` in an answer's matrices; by default all.
expected_sizes <- function(answer, regression, at = TRUE) {
  df <- regression[["scale_df"]] %||% parameter(regression, "df")
  squares <- answer$estimate^2 / ((regression[["gain"]] %||% 1) * answer$model + answer$doubt)
  place <- sqrt(df * log(1 + squares / df)) / z_step # Wallace's z for a t
  place <- pmin.int(place, length(z_grid) - 2)
  view <- match(regression$view, unique(regression$view))
  columns <- length(z_grid) * max(view, 1) * (seq_len(ncol(squares)) - 1)
  place <- place + (by_column(columns, squares) + (1 + length(z_grid) * (view - 1)))
  counts <- tabulate(place + 0.5, length(z_grid) * max(view, 1) * ncol(squares))
  kept <- c(kept_shares(matrix(counts, length(z_grid))))
  place <- place[at]
  beyond <- place - floor(place)
  answer$estimate[at] * ((1 - beyond) * kept[place] + beyond * kept[place + 1])
}

# Each variable's `sd` about the model, and the `unit` in which its effects are compared with
# others'. That is the usual sd of its view, unless its own is so far from that as to be in other
# units. The `scale` lies between the two, or variables that hardly vary would lead (Tusher et al.
# 2001).
variable_spreads <- function(regression) {
  ratios <- 1 + parameter(regression, "level") + parameter(regression, "wander")
  sd <- sqrt(pmax(parameter(regression, "noise") * ratios, parameter(regression, "scale")))
  typical <- stats::ave(sd, regression$view, FUN = function(x) stats::median(x, na.rm = TRUE))
  unit <- pmin(pmax(typical, sd / 4), 4 * sd)
  list(sd = sd, unit = unit, scale = (sd + unit) / 2)
}
