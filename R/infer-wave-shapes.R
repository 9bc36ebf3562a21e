# The clustering behind find_waves(). A row of `x` is a variable's shape, which is taken as a
# positive multiple of one of some `centres`, the columns of a matrix with unit length.

most_waves <- 12

# Each row's `wave`, and the `multiple` of its centre.
nearest_waves <- function(x, centres) {
  along <- x %*% centres
  wave <- max.col(along, "first")
  list(wave = wave, multiple = pmax(along[cbind(seq_along(wave), wave)], 0))
}

# Lloyd's steps, which raise the weighted sum of the squared multiples.
settled_centres <- function(x, weight, centres) {
  wave <- NULL
  for (step in 1:20) {
    nearest <- nearest_waves(x, centres)
    sums <- rowsum(x * (weight * nearest$multiple), nearest$wave)
    centres[, as.integer(rownames(sums))] <- unit_columns(t(sums))
    if (identical(nearest$wave, wave)) break
    wave <- nearest$wave
  }
  centres
}

# The centres of 1, 2, up to k waves. Each new one starts from the variable whose shape would gain
# most, once that is rid of the noise outside the leading principal components.
growing_centres <- function(x, weight, k) {
  axes <- eigen(crossprod(x * sqrt(weight)), symmetric = TRUE)$vectors
  seeds <- t(x[spaced_out(nrow(x), 80), , drop = FALSE])
  grow <- function(centres, n) {
    leading <- axes[, seq_len(min(n + 1, ncol(x))), drop = FALSE]
    starts <- unit_columns(crossprod(leading, seeds))
    reached <- if (n > 1) nearest_waves(x, centres)$multiple^2 else 0
    gains <- crossprod(weight, pmax(pmax(x %*% leading %*% starts, 0)^2 - reached, 0))
    settled_centres(x, weight, cbind(centres, leading %*% starts[, which.max(gains)]))
  }
  Reduce(grow, seq_len(k), matrix(0, ncol(x), 0), accumulate = TRUE)[-1]
}

# The number of waves that best predicts one of the `halves` from the other, as a share of the
# `whole` shapes' squares. A wave must add 1%, and as much of the `total` weight as one discovery
# has at an adjusted p-value of 0.001.
agreed_number <- function(halves, whole, weight, total) {
  if (nrow(whole) == 0) {
    return(0)
  }
  lengths <- column_norms(t(whole))
  predicted <- function(x, held_out) {
    vapply(growing_centres(x, weight, most_waves), FUN.VALUE = 1, function(centres) {
      nearest <- nearest_waves(x, centres)
      found <- rowSums(held_out * t(centres)[nearest$wave, , drop = FALSE])
      stats::weighted.mean(nearest$multiple * (2 * found - nearest$multiple), weight)
    })
  }
  shares <- vapply(halves, FUN.VALUE = numeric(most_waves), function(pair) {
    pair <- lapply(pair, `/`, lengths)
    (predicted(pair[[1]], pair[[2]]) + predicted(pair[[2]], pair[[1]])) / 2
  })
  which.max(c(0, rowMeans(shares) - seq_len(most_waves) * (0.01 + 1.5 / total))) - 1
}

# Each row's `wave` among k, and its `similarity` to it. The search starts on `some` rows.
sort_into_waves <- function(x, weight, k, some) {
  if (k == 0 || nrow(x) == 0) {
    return(list(wave = integer(nrow(x)), similarity = numeric(nrow(x))))
  }
  x <- x / column_norms(t(x))
  centres <- growing_centres(x[some, , drop = FALSE], weight[some], k)[[k]]
  stats::setNames(nearest_waves(x, settled_centres(x, weight, centres)), c("wave", "similarity"))
}
