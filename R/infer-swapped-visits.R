# Two visits of one subject whose samples have changed places. No fingerprint can show that.

# Times are compared only if this many subjects were seen at both.
least_compared <- 8
# For a subject's only pair. One with many pairs has as many chances to seem swapped.
least_log_odds <- 4

# Both samples of each such pair, as a suspect_table(). Those that are `taken` play no part.
swapped_visits <- function(fit, columns, samples, taken, threshold) {
  if (sum(tabulate(samples$subject) > 1) < least_compared || !can_tell_time(fit$data)) {
    return(suspect_table())
  }
  study <- clock_study(fit, columns)
  scores <- read_held_out(study, study$nodes)
  node <- max.col(node_weights(study$time, study$nodes), "first")
  open <- setdiff(which(rowSums(!is.na(study$values)) > 0), taken)
  pairs <- compared_pairs(open, samples$subject, node, scores)
  odds <- 0 * pairs$gain
  for (own in split(seq_along(odds), pair_codes(node[pairs$early], node[pairs$late]))) {
    odds[own] <- odds_of_reversal(pairs$gain[own], pairs$usual[own])
  }
  pairs$evidence <- -pairs$gain
  likely <- odds > least_log_odds + log(stats::ave(pairs$n, pairs$subject, FUN = sum))
  pairs <- separate_pairs(pairs[likely & pairs$evidence >= threshold, ])
  suspect_table(
    c(pairs$early, pairs$late), rep(pairs$subject, 2), rep(pairs$evidence, 2),
    c(pairs$late, pairs$early)
  )
}

# A row for each subject and two nodes, among these `rows`. Of the `n` pairs of samples there, it
# has the one with the least `gain`: how much better it fits its times as labelled than reversed. It
# also has the `usual` gain of all n. So many visits cost no more than many subjects.
compared_pairs <- function(rows, subject, node, scores) {
  cell <- pair_codes(subject[rows], node[rows])
  first <- rows[!duplicated(cell)]
  gains <- scores[cbind(rows, node[rows])] - scores[rows, , drop = FALSE]
  starts <- which(!duplicated(sort(cell)))
  worst <- matrix(apply(gains, 2, function(x) order(cell, x)[starts]), ncol = ncol(gains))
  cells <- data.frame(subject = subject[first], node = node[first], k = seq_along(first))
  pairs <- merge(cells, cells, "subject")
  pairs <- pairs[pairs$node.x < pairs$node.y, ]
  early <- cbind(pairs$k.x, pairs$node.y)
  late <- cbind(pairs$k.y, pairs$node.x)
  sizes <- tabulate(cell)
  means <- rowsum(gains, cell) / sizes
  data.frame(
    subject = pairs$subject, early = rows[worst[early]], late = rows[worst[late]],
    gain = gains[cbind(worst[early], pairs$node.y)] + gains[cbind(worst[late], pairs$node.x)],
    usual = means[early] + means[late], n = sizes[pairs$k.x] * sizes[pairs$k.y]
  )
}

# Subjects respond unequally, so each one's `gain` is held against the `usual` ones of all. A swap
# changes its sign: this gives the log ratio of a normal law about minus their median to one about
# the median.
odds_of_reversal <- function(gain, usual) {
  n <- length(usual)
  centre <- stats::median(usual)
  variance <- mean((abs(gain) - centre)^2) * (1 + 1 / sqrt(n))^2 # widened by its error
  if (n < least_compared || centre <= 0) 0 else -2 * centre * gain / max(variance, 1)
}

# The clearest pairs among which no sample stands twice.
separate_pairs <- function(pairs) {
  kept <- integer()
  for (k in order(-pairs$evidence)) {
    both <- c(pairs$early[k], pairs$late[k])
    if (!any(both %in% c(pairs$early[kept], pairs$late[kept]))) kept <- c(kept, k)
  }
  pairs[kept, ]
}
