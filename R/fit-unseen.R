# With few distinct times, some splines are zero at every visit. The fit leaves them out, so
# its bands would claim to know a curve between the visits. This puts them back at their prior,
# with the roughness that each curve shows where it is seen.

# The `band` of the unseen splines at unit roughness, and the matrix that `measures` a curve's
# roughness from its coefficients. NULL if all are seen, or if two times show no roughness.
unseen_splines <- function(knots, time) {
  time <- distinct_times(time)
  transform <- .Call(C_osullivan, knots)
  if (length(time) < 3 || length(time) >= ncol(transform)) {
    return(NULL)
  }
  design <- splines_at(knots, time) %*% transform
  line <- qr.coef(qr(design[, 1:2]), design[, -(1:2)])
  bends <- transform[, -(1:2)] - transform[, 1:2] %*% line
  n_seen <- length(time) - 2
  axes <- svd(splines_at(knots, time) %*% bends, nu = 0, nv = ncol(bends))$v
  unseen <- bends %*% axes[, seq_len(ncol(bends)) > n_seen, drop = FALSE]
  pairs <- band_pairs(nrow(unseen))
  list(
    band = rowSums(unseen[pairs$first, , drop = FALSE] * unseen[pairs$second, , drop = FALSE]),
    measures = solve(transform)[-(1:2), ] / sqrt(n_seen)
  )
}

with_unseen_variance <- function(posterior, time) {
  unseen <- unseen_splines(posterior$knots, time)
  if (is.null(unseen)) {
    return(posterior)
  }
  bands <- function(coef) c(outer(unseen$band, colSums((unseen$measures %*% coef)^2)))
  posterior$mean_band <- posterior$mean_band + bands(posterior$mean_coef)
  curves <- matrix(posterior$curve_coef, nrow(posterior$curve_coef))
  posterior$curve_band <- posterior$curve_band + bands(curves)
  posterior
}
