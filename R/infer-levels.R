# Enrichment allows for how strongly a gene is expressed. Where a factor or wave follows that, a
# gene's peers are those of its stratum and bin of levels, and else its whole stratum.

# Each variable's mean, as a quantile among those of its view.
variable_levels <- function(fit) {
  data <- fit$data
  values <- if (all(data$used)) data$values else data$values[data$used, , drop = FALSE]
  means <- zero_unknown(colMeans(values, na.rm = TRUE))
  stats::ave(unname(means), view_of(data), FUN = function(x) rank(x) / length(x))
}

# Adds each gene's `bin`: up to 40 in a stratum, of 100 genes or more.
with_level_bins <- function(universe, levels) {
  bin <- stats::ave(c(by_gene(cbind(levels), universe)), universe$stratum, FUN = function(x) {
    ceiling(rank(x) / length(x) * min(max(length(x) %/% 100, 1), 40))
  })
  c(universe, list(bin = pair_codes(universe$stratum, bin)))
}

# Whether each column's mean differs between the bins of a stratum, by an F test at 5%.
follows_level <- function(x, universe) {
  squares <- lapply(universe[c("stratum", "bin")], function(set) colSums(departures(x, set)^2))
  df <- pmax(c(max(universe$bin) - max(universe$stratum), nrow(x) - max(universe$bin)), 1)
  (squares$stratum - squares$bin) / df[1] > stats::qf(0.95, df[1], df[2]) * squares$bin / df[2]
}

# The mean of each gene's peers, by bin in the columns that are `binned`.
peer_means <- function(x, universe, binned) {
  means <- x - departures(x, universe$stratum)
  means[, binned] <- (x - departures(x, universe$bin))[, binned]
  means
}

# Normal scores, made again within bins where their mean or spread follows the level.
scores_among_peers <- function(scores, universe) {
  binned <- follows_level(scores, universe) | follows_level(scores^2, universe)
  for (own in split(seq_len(nrow(scores)), universe$bin)) {
    scores[own, binned] <- normal_scores(scores[own, binned, drop = FALSE])
  }
  scores
}
