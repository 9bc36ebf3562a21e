#' How often factors and their variables return in subsamples
#'
#' Refits the model, with the same settings, on random subsets of the subjects.
#' The factors of each refit are matched one to one with the fit's, by the cosine
#' between their loadings, each in units of its variable's standard deviation.
#' The refits run under the current [future::plan()].
#'
#' @inheritParams factor_loadings
#' @param n_refits The number of subsamples.
#' @param fraction The share of the subjects in each, or of the clusters if there are any.
#' @param min_similarity The absolute cosine at which a matched factor counts as
#'   having returned.
#' @param seed A seed for the subsamples; the caller's random stream is left as it
#'   was.
#' @param n_cpus The most threads that each fit uses, as in [bayesSYNC()].
#' @return A list of two data frames. `factors` has each kept `factor`, the
#'   `frequency` of its return and its mean `similarity`. `variables` has the rows
#'   of [factor_loadings()], with the `frequency` of refits in which the factor
#'   returned and selected that variable.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data)
#' stability <- factor_stability(fit, n_refits = 4, seed = 1)
#' stability$factors
#' head(subset(stability$variables, selected))
#' @export
factor_stability <- function(fit, n_refits = 20, fraction = 0.8, min_similarity = 0.8,
                             factor_threshold = 0.5, ppi_threshold = 0.5, fdr = NULL, seed = NULL,
                             n_cpus = NULL) {
  fit <- check_fit(fit)
  variables <- factor_loadings(fit, NULL, factor_threshold, ppi_threshold, fdr)
  kept <- kept_factors(fit, factor_threshold)
  reference <- standardised_loadings(fit$posterior, kept)
  check_refits(n_refits, "n_refits", fit, length(reference))
  check_between(fraction, "fraction")
  check_between(min_similarity, "min_similarity")
  n_clusters <- max(cluster_codes(fit$data))
  size <- floor(fraction * n_clusters)
  if (size < 2) {
    unit <- if (is.null(fit$data[["cluster_label"]])) "subject" else "cluster"
    fail("argument", "`fraction` leaves ", counted(size, unit), "; a fit needs two.")
  }
  if (ncol(reference) == 0) {
    inform("no_factor", no_factor_text)
    n_refits <- 0
  }
  jobs <- with_seed(seed, lapply(seq_len(n_refits), function(k) {
    clusters <- sample.int(n_clusters, size)
    subsample_job(clusters, fit, n_cpus)
  }))
  thresholds <- list(factor = factor_threshold, ppi = ppi_threshold, fdr = fdr)
  refits <- run_refits(jobs, match_subsample, fit$data, reference, thresholds, min_similarity)
  average <- function(part) as.double(Reduce(`+`, lapply(refits, `[[`, part))) / n_refits
  variables$frequency <- average("selected")
  list(
    factors = data.frame(
      factor = names(kept), frequency = average("returned"),
      similarity = average("similarity")
    ),
    variables = variables
  )
}

# Pairs each column of the `reference` loadings with a kept factor of the refit, if one is left.
match_subsample <- function(job, data, reference, thresholds, min_similarity) {
  fit <- refit(subsample_of(job, data), job$arguments)
  kept <- kept_factors(fit, thresholds$factor)
  alike <- abs(cosines(reference, standardised_loadings(fit$posterior, kept)))
  pairs <- best_pairs(alike)
  similarity <- replace(numeric(ncol(reference)), pairs[, 1], alike[pairs])
  returned <- similarity >= min_similarity & similarity > 0
  partner <- replace(rep(1L, ncol(reference)), pairs[, 1], kept[pairs[, 2]])
  selected <- selected_variables(fit, thresholds$ppi, thresholds$fdr)[, partner, drop = FALSE]
  list(
    similarity = similarity, returned = returned,
    selected = selected & by_column(returned, selected)
  )
}
