# The clustering behind find_waves(). A row of `x` is a variable's shape, which is taken as a
# positive multiple of one of some `centres`, the columns of a matrix with unit length.

most_waves <- 10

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

# The centres of k waves. Each new one starts from the variable whose shape would gain most: one of
# those that fit worst, or any once it is rid of the noise outside the leading principal components.
grown_centres <- function(x, weight, k) {
  axes <- eigen(crossprod(x * sqrt(weight)), symmetric = TRUE)$vectors
  grow <- function(centres, n) {
    leading <- tcrossprod(axes[, seq_len(min(n + 1, ncol(x))), drop = FALSE])
    reached <- if (n > 1) nearest_waves(x, centres)$multiple^2 else 0
    starts <- unit_columns(cbind(
      tcrossprod(leading, x[spaced_out(nrow(x), 60), , drop = FALSE]),
      t(x[utils::head(order(weight * (reached - 1)), 20), , drop = FALSE])
    ))
    gains <- crossprod(weight, pmax(pmax(x %*% starts, 0)^2 - reached, 0))
    settled_centres(x, weight, cbind(centres, starts[, which.max(gains)]))
  }
  Reduce(grow, seq_len(k), matrix(0, ncol(x), 0))
}

# A wave comes back if its members, in the other half of the subjects, have its shape rather than
# another wave's: by this much in the cosine, and by this much of the discoveries' weight.
least_apart <- 0.06
least_support <- 2

# What each wave has in the lesser of those two, over what it asks, once the `centres` are settled
# on one half `x`.
wave_returns <- function(centres, x, held_out, weight) {
  centres <- settled_centres(x, weight, centres)
  members <- outer(nearest_waves(x, centres)$wave, seq_len(ncol(centres)), `==`)
  sums <- crossprod(held_out * weight, members)
  along <- crossprod(sums, centres)
  margin <- diag(along) - apply(along - diag(diag(along), ncol(along)), 1, max)
  pmin(margin / column_norms(sums) / least_apart, margin / least_support)
}

# From the most waves, the one that comes back least goes, until all come back. Many discoveries
# keep one in any case. `halves` has pairs of shapes like those in `x`.
agreed_centres <- function(x, halves, weight) {
  centres <- grown_centres(x, weight, most_waves)
  while (ncol(centres) > (nrow(x) >= 20)) {
    returns <- do.call(cbind, lapply(c(halves, lapply(halves, rev)), function(pair) {
      wave_returns(centres, pair[[1]], pair[[2]], weight)
    }))
    returns <- apply(returns, 1, stats::median)
    if (all(returns > 1)) break
    centres <- centres[, -which.min(returns), drop = FALSE]
    if (ncol(centres) > 0) centres <- settled_centres(x, weight, centres)
  }
  centres
}

# Each row's `wave`, and its `similarity` to it. The search is among `some` rows, for k waves or
# else for those that come back in their `halves`.
sort_into_waves <- function(x, weight, k, some, halves) {
  lengths <- column_norms(t(x))
  x <- x / lengths
  centres <- if (nrow(x) > 0 && is.null(k)) {
    agreed_centres(
      x[some, , drop = FALSE], lapply(halves, lapply, `/`, lengths[some]), weight[some]
    )
  } else if (nrow(x) > 0) {
    grown_centres(x[some, , drop = FALSE], weight[some], k)
  }
  if (length(centres) == 0) {
    return(list(wave = integer(nrow(x)), similarity = numeric(nrow(x))))
  }
  stats::setNames(nearest_waves(x, settled_centres(x, weight, centres)), c("wave", "similarity"))
}
