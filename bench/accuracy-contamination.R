# Simulations with what real studies add: N = 60, p = 400, three factors and Q = 6.
seeds <- 101:120
n_kept <- function(fit) length(kept_factors(fit))

heading("Dirty data: shares of 20 data sets, and the mean loading AUC")
show_rows(names(dirt), function(kind) {
  data.frame(data = kind, check.names = FALSE, t(rowMeans(sapply(seeds, function(seed) {
    cohort <- dirty_cohort(kind, seed)
    fit <- robust_fit(cohort$data)
    c(
      "exactly three" = n_kept(fit) == 3, AUC = loading_auc(fit, cohort),
      "no false factor" = n_kept(robust_fit(dirty_cohort(kind, seed, shared = FALSE)$data)) == 0
    )
  }))))
})

heading("As measured: shares of 20 data sets, and the loadings' mean correlation with the truth")
measured <- list(
  "counts, half zeros" = list(family = "counts"), "40% under a limit" = list(censored = 0.4),
  "plates that follow time" = list(plates = 6)
)
show_rows(names(measured), function(kind) {
  data.frame(data = kind, check.names = FALSE, t(rowMeans(sapply(seeds, function(seed) {
    cohort <- do.call(sparse_cohort, c(seed, measured[[kind]]))
    fit <- robust_fit(cohort$data, adjust = if (startsWith(kind, "plates")) ~plate)
    c("exactly three" = n_kept(fit) == 3, correlation = mean(loading_correlations(fit, cohort$B)))
  }))))
})

share_of <- function(seeds, passes) sum(vapply(seeds, passes, NA)) / length(seeds)
show_table(data.frame(
  case = c("independent counts give no factor", "8 of 15 variables are found beside 5,000"),
  "data sets" = c(20, 10), check.names = FALSE,
  share = c(
    share_of(seeds, function(seed) n_kept(robust_fit(independent_counts(seed))) == 0),
    share_of(seeds[1:10], function(seed) finds_small_factor(robust_fit(lopsided_views(seed))))
  )
))
