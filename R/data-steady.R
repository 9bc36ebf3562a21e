# Which features stay put. An average over features follows any process that moves more of them one
# way than the other. But along each such process, the steady features agree with each other, and
# the others do not. So the depth is set where the features' effects have their mode, as in LinDA
# (Zhou et al. 2022), for the processes that the samples themselves show.

most_processes <- 4

# The `effects` of the processes that stand out from noise in `gaps` with these degrees of freedom,
# and each feature's `error` in them.
leading_processes <- function(gaps, df, say) {
  scaled <- unit_columns(gaps) * by_column(sqrt(say), gaps)
  axes <- eigen(tcrossprod(scaled), symmetric = TRUE)
  p <- sum(say)^2 / sum(say^2)
  edge <- (1 + sqrt(df / p))^2 # the largest that noise gives, over its mean
  k <- which(axes$values > 1.1 * edge * sum(axes$values) / max(df, 1) &
    seq_along(axes$values) <= min(most_processes, df - 1))
  effects <- crossprod(gaps, axes$vectors[, k, drop = FALSE])
  error <- sqrt(pmax(colSums(gaps^2) - rowSums(effects^2), 0) / max(df - length(k), 1))
  list(
    effects = effects, error = pmax(error, weighted_quantile(error, say, 0.5), 1e-6), edge = edge
  )
}

# A wide kernel beside the narrow one keeps the mode central where there is no clear peak.
mode_of <- function(effects, error, say) {
  middle <- weighted_quantile(effects, say, 0.5)
  spread <- 1.5 * weighted_quantile(abs(effects - middle), say, 0.5)
  kernel <- function(at, width) {
    say / width * exp(-outer(effects, at, `-`)^2 / (2 * width^2))
  }
  grid <- weighted_quantile(effects, say, seq(0.02, 0.98, 0.02))
  width <- pmax(0.8 * error, 0.08 * spread)
  mode <- grid[which.max(colSums(kernel(grid, width) + kernel(grid, pmax(width, spread / 2))))]
  for (step in 1:20) mode <- stats::weighted.mean(effects, kernel(mode, width) / width^2)
  mode
}

# Tilts the weights of a depth_reference() as little as makes their mean effect the mode, along the
# processes within subjects and between them. Adds whether `most_move` along the leading one.
with_steady_weights <- function(reference, subject) {
  say <- reference$say
  if (sum(say > 0) < 20) {
    return(reference)
  }
  n <- c(table(subject))
  strata <- list(
    leading_processes(departures(reference$gaps, subject), length(subject) - length(n), say),
    leading_processes(rowsum(reference$gaps, subject) / sqrt(n), length(n) - 1, say)
  )
  apart <- lapply(strata, function(own) {
    modes <- vapply(matrix_columns(own$effects), mode_of, 1, own$error, say)
    own$effects - by_column(modes, own$effects)
  })
  leading <- if (anyDuplicated(subject)) 1 else 2
  scores <- apart[[leading]][, seq_len(min(ncol(apart[[leading]]), 1))] / strata[[leading]]$error
  reference$most_move <- length(scores) > 0 &&
    (1.48 * weighted_quantile(abs(scores), say, 0.5))^2 > strata[[leading]]$edge + 2
  apart <- do.call(cbind, apart)
  weight <- reference$weight
  worth <- function(x) sum(x)^2 / sum(x^2 / reference$weight, na.rm = TRUE) # as a precision
  for (step in seq_len(if (ncol(apart) > 0) 10 else 0)) {
    moments <- crossprod(apart, weight * apart)
    tilt <- solve(
      moments + diag(1e-3 * diag(moments) + 1e-12, ncol(apart)), crossprod(apart, weight)
    )
    tilted <- weight * exp(-pmax(c(apart %*% tilt), -0.5))
    if (worth(tilted) < worth(reference$weight) / 10) break
    weight <- tilted
  }
  replace(reference, "weight", list(weight))
}
