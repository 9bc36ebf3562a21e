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
  pairs <- merge(
    data.frame(subject = samples$subject[open], early = open),
    data.frame(subject = samples$subject[open], late = open)
  )
  pairs <- pairs[node[pairs$early] < node[pairs$late], ]
  at <- function(rows, times) scores[cbind(rows, node[times])]
  gain <- at(pairs$early, pairs$early) + at(pairs$late, pairs$late) -
    at(pairs$early, pairs$late) - at(pairs$late, pairs$early)
  odds <- 0 * gain
  for (own in split(seq_along(gain), pair_codes(node[pairs$early], node[pairs$late]))) {
    odds[own] <- odds_of_reversal(gain[own], length(unique(pairs$subject[own])))
  }
  pairs$evidence <- -gain
  likely <- odds > least_log_odds + log(tabulate(pairs$subject)[pairs$subject])
  pairs <- separate_pairs(pairs[likely & pairs$evidence >= threshold, ])
  suspect_table(
    c(pairs$early, pairs$late), rep(pairs$subject, 2), rep(pairs$evidence, 2),
    c(pairs$late, pairs$early)
  )
}

# `gain` is how much better each pair fits its times as labelled than reversed. Subjects respond
# unequally, so it is held against those of the others. A swap changes its sign: this gives the log
# ratio of a normal law about minus their median to one about the median.
odds_of_reversal <- function(gain, n_subjects) {
  usual <- stats::median(gain)
  variance <- mean((abs(gain) - usual)^2) * (1 + 1 / sqrt(n_subjects))^2 # widened by its error
  if (n_subjects < least_compared || usual <= 0) 0 else -2 * usual * gain / max(variance, 1)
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
