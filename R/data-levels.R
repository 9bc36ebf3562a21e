# The `level` that a sample adds to the logs of all its features, measured against a reference of
# what those usually are.

# More would add time, and no precision that a fit could notice.
most_reference_features <- 2000
most_reference_samples <- 300

# A sample's total counts as a feature whose log has this precision.
total_weight <- 2

# A function that gives some rows of `cells` as they would be at one common level, from the `level`
# that they have: their `logs`, and the `slopes` by which those follow the level. Counts are thinned
# to the depth exp(`low`), so that zeros mean the same in every sample; logs have no `low`. A sample
# that lacks the reads for that may stay `short` of it.
at_common_level <- function(cells, counts) {
  if (!counts) {
    return(function(level, low, rows = TRUE, ...) {
      logs <- cells[rows, , drop = FALSE] - level
      list(logs = logs, slopes = 1 + 0 * logs)
    })
  }
  unit <- if (any(cells %% 1 > 0, na.rm = TRUE)) apply(cells, 1, one_read) else rep(1, nrow(cells))
  reads <- pmax(round(cells / unit), cells > 0)
  function(level, low, rows = TRUE, most_kept = Inf) {
    kept <- exp(low - level) * unit[rows]
    own <- reads[rows, , drop = FALSE]
    list(
      logs = thinned_logs(own, pmin(kept, most_kept)), short = log(pmax(kept / most_kept, 1)),
      slopes = -expm1(own * log1p(-pmin(kept, 0.99)))
    )
  }
}

rough_logs <- function(cells, counts) if (counts) log(cells + 0.5) else cells

# Each feature's `centre` at the common level, the `slope` by which it follows the level, its
# `weight`, and the `reach` beyond which it counts less. `start` is the centre of its rough logs,
# and `rate` a count's mean. The `gaps` are the samples' departures from the centres, as levels.
depth_reference <- function(cells, level, counts) {
  low <- if (counts) stats::quantile(level, 0.05, names = FALSE)
  common <- at_common_level(cells, counts)(level, low)
  logs <- common$logs
  centre <- stats::setNames(colMeans(logs, na.rm = TRUE), colnames(cells))
  gaps <- logs - by_column(centre, logs)
  slope <- colMeans(common$slopes, na.rm = TRUE)
  # A failed sample or two must not pass for a process. A rare feature's few reads stay.
  third <- apply(abs(gaps), 2, function(x) sort(x, TRUE)[1 + 2 * (length(x) >= 12)])
  bound <- by_column(third / slope + 3 * (1 - slope), gaps)
  gaps[] <- pmax(pmin(gaps, bound), -bound)
  noise <- sqrt(colMeans(gaps^2, na.rm = TRUE)) / slope
  say <- zero_unknown(slope * colMeans(!is.na(cells))^4 * (noise >= 0))
  # Under a floor, the calmest few features would decide the depth, and grow calmer for it.
  noise <- pmax(noise, weighted_quantile(noise, say, 0.25), 0.05, na.rm = TRUE)
  list(
    centre = centre, slope = slope, weight = zero_unknown(say / slope / noise^2),
    reach = 2.5 * noise + 2 / slope - 2, low = low, say = say,
    start = colMeans(rough_logs(cells, counts) - level, na.rm = TRUE),
    rate = if (counts) colSums(cells, na.rm = TRUE) / colSums(exp(level) * !is.na(cells)),
    gaps = zero_unknown(gaps / by_column(slope, gaps))
  )
}

# What some `centres` of thinned logs would be at depths that are lower `by` so much in logs, were
# the counts Poisson.
thinner_centres <- function(centres, by) {
  rates <- seq(-20, 50, 0.05)
  logs <- digamma(1) + 0.05 * cumsum(-expm1(-exp(rates)))
  lower <- outer(stats::approx(logs, rates, centres, rule = 2, ties = "ordered")$y, by, `-`)
  stats::approx(rates, logs, lower, rule = 2)$y
}

# The level at which each row of `cells` is most like the reference, from that row alone. Where its
# counts say little, their total decides.
level_against <- function(cells, reference, level = NULL) {
  counts <- !is.null(reference[["low"]])
  heard <- which(reference$weight > 0)
  features <- lapply(reference, function(x) unname(x[heard]))
  cells <- cells[, heard, drop = FALSE]
  level <- level %||% colMeans(t(rough_logs(cells, counts)) - features$start, na.rm = TRUE)
  by_total <- level
  if (counts) {
    by_total <- log(pmax(rowSums(cells, na.rm = TRUE), 0.5) / c((!is.na(cells)) %*% features$rate))
  }
  at_level <- at_common_level(cells, counts)
  open <- which(!is.na(level))
  for (step in 1:25) {
    if (length(open) == 0) break
    common <- at_level(level[open], reference[["low"]], open, 1.5)
    gaps <- t(common$logs) - features$centre
    short <- which(common[["short"]] > 0)
    gaps[, short] <- gaps[, short] + features$centre -
      thinner_centres(features$centre, common$short[short])
    gaps <- gaps / features$slope
    weights <- features$weight * pmin(features$reach / abs(gaps), 1)
    off <- (by_total - level)[open]
    prior <- counts * total_weight
    slopes <- colSums(weights * t(common$slopes) / features$slope, na.rm = TRUE)
    move <- (colSums(weights * gaps, na.rm = TRUE) + prior * off) /
      (pmax(slopes, colSums(weights, na.rm = TRUE) / 2) + prior)
    level[open] <- level[open] + zero_unknown(move)
    open <- open[which(abs(move) > 2e-3)]
  }
  unname(level)
}

# The rows of whole subjects that a reference is learnt from, whatever their names and order.
learning_rows <- function(cells, subject) {
  by_size <- order(rowsum(rowSums(cells, na.rm = TRUE), subject))
  n <- ceiling(length(by_size) * min(most_reference_samples / length(subject), 1))
  which(subject %in% sort(unique(subject))[by_size[spaced_out(length(by_size), n)]])
}

# The `reference` and the levels follow from each other. With `steady`, the reference leans on the
# features that stay put, and says whether `most_move`.
learnt_levels <- function(cells, subject, counts, steady) {
  rows <- learning_rows(cells, subject)
  some <- cells[rows, , drop = FALSE]
  rough <- rough_logs(some, counts)
  level <- zero_unknown(colMeans(t(rough) - colMeans(rough, na.rm = TRUE), na.rm = TRUE))
  for (round in 1:3) {
    reference <- depth_reference(some, level, counts)
    if (steady && round > 1) reference <- with_steady_weights(reference, subject[rows])
    if (round < 3) level <- zero_unknown(level_against(some, reference, level))
  }
  list(reference = reference, level = level_against(cells, reference), rows = rows)
}

# The same reference, for levels that are higher by a `shift`.
shifted_reference <- function(reference, shift) {
  moved <- c("start", if (is.null(reference[["low"]])) "centre")
  reference[moved] <- lapply(reference[moved], `-`, shift)
  if (!is.null(reference[["low"]])) {
    reference[c("low", "rate")] <- list(reference$low + shift, reference$rate / exp(shift))
  }
  reference[setdiff(names(reference), c("gaps", "say", "most_move"))]
}
