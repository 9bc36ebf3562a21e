# How many factors Q = "auto" finds, and what stopping early costs.

heading("Simulations of 60 subjects and 600 variables: exactly the true number, of 16")
show_rows(c(0, 3, 10, 25), function(Q) {
  right <- in_parallel(1:16, function(k) {
    cohort <- many_factor_cohort(Q, 100 + k, names(dirt)[1 + k %% length(dirt)])
    length(kept_factors(robust_fit(cohort$data, "auto"))) == Q
  })
  data.frame(factors = Q, right = sum(unlist(right)))
})

heading("Factors that replicate, by diagnose_factors() over nine splits")
show_rows(at_hand(c("huang", "gisby", "pillon")), digits = 2, function(name) {
  data <- read_real_study(name)
  sizes <- list("Q = 10" = 10, "20" = 20, "30" = 30, "40" = 40, auto = "auto")
  results <- in_parallel(sizes, function(Q) {
    fit <- robust_fit(data, Q)
    list(fit = if (Q == "auto") fit, trusted = diagnose_factors(fit, n_splits = 9)$trusted)
  })
  tight <- robust_fit(data, "auto", tol_abs = 2e-4, tol_rel = 1e-8, n_cpus = 2)
  alike <- abs(bayesSYNC:::cosines(kept_loadings(results$auto$fit), kept_loadings(tight)))
  alike <- apply(alike, 1, max)
  data.frame(
    study = name, lapply(results, function(one) sum(one$trusted)), check.names = FALSE,
    "of those, as in a tight fit" = sum(alike[results$auto$trusted] >= 0.95)
  )
})

# diagnose_factors() fits its halves briefly. Here each method is run whole in each half.
heading("Factors that replicate between halves that are fitted as the whole would be")
show_rows(at_hand(c("huang", "gisby")), function(name) {
  counts <- vapply(list("Q = 40" = 40, auto = "auto"), FUN.VALUE = 1, function(Q) {
    n_replicating(read_real_study(name), loadings_found, Q, n_splits = 6)
  })
  data.frame(study = name, t(counts), check.names = FALSE)
})
