#' Which factors to trust
#'
#' An inclusion probability of 1 says that a factor improves the fit, not that it is
#' biology. This gives each kept factor one of three verdicts, with the reason.
#'
#' * `"replicates"`: it is found again in each half of the subjects, and passes every check.
#' * `"artefact"`: it has a named technical cause. It rests on one sample or one subject, follows
#'   the samples' level, depth or missing cells, or has two variables and does not replicate.
#' * `"uncertain"`: neither. Halves of a small study often miss real biology, so read such a
#'   factor by its variables, and seek it in other data.
#'
#' @section The checks:
#' * `replication`: the cosine between its loadings in two halves of the subjects, as a
#'   median over the splits, must reach `min_replication`. The halves' factors are paired with
#'   each other first. Each pair then speaks for one factor of the fit, and for no more than its
#'   own cosine with that factor.
#' * `top_subject`, `top_sample`: one subject may hold at most 50% of its sum of squares,
#'   and one sample 30%; more in a very small study.
#' * `n_variables`, `top_variables`: it needs three variables, and the top two may hold at
#'   most 90% of its squared loadings.
#' * `level`: it fails if it correlates above 0.7 with each sample's median level, and moves
#'   over two thirds of a view's variables one way.
#' * `depth`, `missingness`: it may correlate at most 0.5 with log depth, and with a
#'   sample's share of missing cells.
#' * `duplication`: its values or loadings may correlate at most 0.8 with a larger factor's.
#'   Failing this alone makes it uncertain.
#'
#' A treatment can move a whole panel. So a factor that fails on `level`, `depth` or `missingness`
#' is only uncertain if the mean curves explain a fifth of the variance of its variables' sum.
#'
#' Loadings are in units of each variable's standard deviation, and correlations are the
#' largest over the views. [summary()][summary.bayesSYNC] makes all the checks but the
#' first. Even an artefact deserves a look. A factor that
#' replicates may still be a batch, which [test_association()] can find.
#'
#' Each half is fitted from scratch and searches for its factors as the whole did, so nothing
#' favours replication. The diagnosis takes about three times as long as the fit.
#'
#' @inheritParams factor_stability
#' @param n_splits The number of random splits, each of two refits under the current
#'   [future::plan()].
#' @param min_replication The cosine from which a factor has replicated.
#' @param seed A seed for the splits; the caller's random stream is left as it was.
#' @param thorough Whether to give the halves all `L` components and the fit's own tolerances. It
#'   takes about twice as long, and seldom changes a verdict by more than another `seed` would.
#' @return A data frame with a row per kept factor: `factor`, the measures, `trusted` (whether
#'   it replicates), the `reason` and the `verdict`. It has a [plot()][plot.sync_effects] method.
#' @examples
#' cohort <- simulate_cohort(seed = 1)$data
#' cohort$values <- cohort$values + sin(seq_len(nrow(cohort)))
#' diagnose_factors(bayesSYNC(cohort), n_splits = 1)
#' @export
diagnose_factors <- function(fit, n_splits = 3, min_replication = 0.7, factor_threshold = 0.5,
                             seed = 1, n_cpus = NULL, thorough = FALSE) {
  fit <- check_fit(fit)
  q <- kept_factors(fit, factor_threshold)
  check_refits(n_splits, "n_splits", fit, 2 * ncol(fit$data) * length(q))
  check_between(min_replication, "min_replication")
  check_flag(thorough, "thorough")
  if (length(q) == 0) inform("no_factor", no_factor_text)
  checks <- check_factors(fit, q)
  replication <- replication_in_halves(fit, q, n_splits, factor_threshold, seed, n_cpus, thorough)
  doubts <- Map(replication, checks$doubts, f = function(cosine, others) {
    c(setdiff(others, few_text[isTRUE(cosine >= min_replication)]), if (is.na(cosine)) {
      "has too few subjects to replicate in"
    } else if (cosine < min_replication) {
      sprintf("does not replicate in halves of the subjects (%.2f)", cosine)
    })
  })
  table <- data.frame(
    factor = names(q), replication = replication, checks$measures, trusted = lengths(doubts) == 0,
    reason = vapply(doubts, paste, "", collapse = "; ")
  )
  table$reason[table$trusted] <- "passes every check"
  table$verdict <- verdicts[
    ifelse(checks$artefact | (checks$few & !table$trusted), 3, 2 - table$trusted)
  ]
  structure(
    plottable(table, "sync_diagnosis"), min_replication = min_replication, n_splits = n_splits
  )
}

verdicts <- c("replicates", "uncertain", "artefact")
