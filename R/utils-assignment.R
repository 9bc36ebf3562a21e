# For each row of `cost`, a column of its own, with the least total cost. This is
# the Hungarian method: rows are added one by one along a shortest augmenting
# path. It needs no more rows than columns.
assign_rows <- function(cost) {
  n <- ncol(cost)
  source <- n + 1
  row_price <- numeric(nrow(cost))
  column_price <- numeric(source)
  owner <- integer(source)
  for (row in seq_len(nrow(cost))) {
    owner[source] <- row
    column <- source
    distance <- rep(Inf, source)
    previous <- integer(source)
    reached <- logical(source)
    while (owner[column] != 0) {
      reached[column] <- TRUE
      reduced <- c(cost[owner[column], ], Inf) - row_price[owner[column]] - column_price
      closer <- !reached & reduced < distance
      distance[closer] <- reduced[closer]
      previous[closer] <- column
      column <- which.min(replace(distance, reached, Inf))
      step <- distance[column]
      row_price[owner[reached]] <- row_price[owner[reached]] + step
      column_price[reached] <- column_price[reached] - step
      distance[!reached] <- distance[!reached] - step
    }
    while (column != source) {
      owner[column] <- owner[previous[column]]
      column <- previous[column]
    }
  }
  match(seq_len(nrow(cost)), owner[-source])
}

# Pairs rows of `alike` with columns, one to one, for the greatest sum. Gives a row per pair.
best_pairs <- function(alike) {
  if (nrow(alike) > ncol(alike)) {
    return(best_pairs(t(alike))[, 2:1, drop = FALSE])
  }
  cbind(seq_len(nrow(alike)), assign_rows(-alike))
}
