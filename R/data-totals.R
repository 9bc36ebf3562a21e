# Variables that are totals of others, as in a table with a row for every taxonomic rank. A total
# moves with its parts, and so makes a factor with them.

without_totals <- function(samples) {
  rows <- spaced_out(nrow(samples$values), 50)
  values <- samples$values[rows, , drop = FALSE]
  if (nrow(values) < 8 || ncol(values) < 10) {
    return(samples)
  }
  values[is_censored(samples, rows)] <- NA
  part <- named_parts(values)
  if (all(is.na(part))) part <- summed_parts(zero_unknown(values))
  # Of two that are copies, the later stays.
  totals <- setdiff(
    which(!is.na(part)), which(part[part] == seq_along(part) & part < seq_along(part))
  )
  if (length(totals) > 0) {
    names <- shorten(colnames(values), 60)
    warn(
      "totals", "Left out ", counted(length(totals), "variable"), " that are totals or copies of ",
      "others, as a higher rank is, and would give false factors: ", listed(names[totals], 3),
      ". The first holds ", listed(names[part[totals[1]]]),
      ". To model them, name them in `variables`."
    )
  }
  without_columns(samples, totals)
}

# For each variable, one whose name continues its own as a path does, and that never exceeds it; or
# NA. That holds for logs too.
named_parts <- function(values) {
  names <- colnames(values)
  parent <- match(sub("[|;/][^|;/]*$", "", names), names)
  child <- which(parent != seq_along(names))
  within <- values[, child, drop = FALSE] <= values[, parent[child], drop = FALSE] + 1e-8
  child <- child[colSums(!within, na.rm = TRUE) == 0]
  # A few may be chance, or groups of proteins such as "A2M;PZP".
  ranked <- grepl("[|]|__", names[child])
  if (sum(ranked) < 3 && length(child) < max(3, length(names) / 4)) child <- integer()
  child[match(seq_along(names), parent[child])]
}

# The same from the values alone, where a total leads or follows the run of its parts.
summed_parts <- function(values) {
  n <- ncol(values)
  if (any(values < 0)) {
    return(rep(NA, n))
  }
  after <- run_after(values)
  before <- rev(run_after(values[, n:1]))
  # Rare or nearly constant variables agree by chance, and overlapping genes give a few copies.
  first <- by_column(values[1, ], values)
  varied <- colSums(values > 0) >= 8 & colSums(abs(values - first) > 0.01 * first) >= 4
  found <- varied & after + before > 0
  if (mean(found) < 0.02) found <- found & after + before > 10
  ifelse(found, seq_len(n) + ifelse(after > 0, 1, -1), NA)
}

# For each variable, the length of a run after it that adds up to it, or 0. The samples' sum says
# where the run would end.
run_after <- function(values) {
  totals <- colSums(values)
  passed <- cumsum(totals)
  end <- findInterval(passed + totals * (1 + 1e-4), passed)
  found <- which(end > seq_along(end) & passed[end] - passed > totals * (1 - 1e-4))
  for (i in seq_len(nrow(values))) {
    passed <- cumsum(values[i, ])
    gap <- passed[end[found]] - passed[found] - values[i, found]
    found <- found[abs(gap) <= 1e-3 * values[i, found] + 1e-9 * passed[found]]
  }
  replace(0 * end, found, end[found] - found)
}
