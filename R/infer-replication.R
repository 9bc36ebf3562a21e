# Whether a fit's factors are found again in two halves of its subjects.

# For each of the factors q, the median over the splits.
replication_in_halves <- function(fit, q, n_splits, factor_threshold, seed, n_cpus, thorough) {
  n <- max(cluster_codes(fit$data))
  if (length(q) == 0 || length(fit$data$subjects) < 8 || n < 4) {
    return(rep(NA_real_, length(q)))
  }
  splits <- with_seed(seed, lapply(seq_len(n_splits), function(k) {
    lapply(split(sample.int(n), seq_len(n) %% 2), half_job, fit, n_cpus, thorough)
  }))
  reference <- standardised_loadings(fit$posterior, q)
  halves <- run_refits(unlist(splits, FALSE), half_loadings, fit$data, factor_threshold)
  alike <- vapply(seq_len(n_splits), FUN.VALUE = numeric(length(q)), function(k) {
    replication_of(reference, halves[[2 * k - 1]], halves[[2 * k]])
  })
  apply(matrix(alike, length(q)), 1, stats::median)
}

# A half searches for its factors as the whole did, with room for a quarter more. Its loadings need
# neither the finish, nor fine curves, nor the last sweeps. Among many factors, it gains nothing by
# trying single ones.
half_job <- function(clusters, fit, n_cpus, thorough) {
  job <- subsample_job(clusters, fit, n_cpus)
  job$arguments$room <- fit$Q + max(ceiling(fit$Q / 4), 4)
  if (!thorough && fit$model == "robust") {
    job$arguments$L <- min(fit$L, 2)
    tolerances <- c("tol_abs", "tol_rel")
    job$arguments[tolerances] <- lapply(job$arguments[tolerances], `*`, 100)
    job$arguments$skipped <- c("finish", "drop", if (fit$Q > 10) "fill")
  }
  job
}

# What a half lacks, such as a plate or a rare variable, is no news to the caller.
half_loadings <- function(job, data, factor_threshold) {
  expected <- paste0("bayesSYNC_warning_", c("set_aside", "annotation", "measurement"))
  loadings <- function() fit_loadings(subsample_of(job, data), job$arguments, factor_threshold)
  suppressMessages(suppressWarnings(loadings(), expected))
}

# For each column of the `reference` loadings, from those of two halves. Halves often merge two
# factors that the whole parts. Were each half matched with the whole on its own, one could give the
# merged factor to the first and the other to the second, and neither would replicate.
replication_of <- function(reference, first, second) {
  alike <- cosines(first, second)
  pairs <- best_pairs(abs(alike))
  agreement <- alike[pairs]
  first <- unit_columns(first[, pairs[, 1], drop = FALSE])
  second <- unit_columns(second[, pairs[, 2], drop = FALSE])
  resemblance <- abs(cosines(reference, first + second * by_column(sign(agreement), second)))
  claims <- best_pairs(resemblance * by_column(abs(agreement), resemblance))
  replace(
    numeric(ncol(reference)), claims[, 1], pmin(abs(agreement[claims[, 2]]), resemblance[claims])
  )
}
