# A response that everyone shares, factors that are constant in time, and bursts.

heading("A rise of 1 in 40% of 200 variables and 36 subjects, over 20 data sets")
cases <- list(
  "days 0, 1, 3, 7 and 14" = list(), "no factor" = list(module = FALSE),
  "half of them in a factor" = list(module = "half"),
  "days 0 to 180" = list(design = "half a year"), "irregular visits" = list(design = "irregular"),
  counts = list(counts = TRUE), "adjusted for plates" = list(plates = TRUE)
)
show_rows(names(cases), digits = 2, function(name) {
  data.frame(data = name, check.names = FALSE, mean_over(101:120, function(seed) {
    response_results(do.call(response_study, c(seed, cases[[name]])))[1:3]
  }))
})

heading("Stable factors in 80 subjects: shares of 40 data sets")
cases <- expand.grid(baselines = 1:2, variables = c(7, 15, 40))
show_rows(seq_len(nrow(cases)), digits = 2, function(k) {
  n_kept <- function(seed, size) {
    data <- stable_study(seed, 80, cases$variables[k], cases$baselines[k], size)
    length(kept_factors(robust_fit(data, Q = 3)))
  }
  data.frame(cases[k, 2:1], check.names = FALSE, mean_over(101:140, function(seed) {
    c(kept = n_kept(seed, 1) > 0, "none of none" = n_kept(seed, 0) == 0)
  }))
})

heading("Bursts of height 4, over 20 data sets")
show_table(digits = 2, as.data.frame(mean_over(101:120, function(seed) {
  study <- burst_study(seed)
  hidden <- study$middles[seq(1, nrow(study$middles), 5), ]
  fit <- robust_fit(sync_data(replace(study$values, hidden, NA), study$subject, study$time), Q = 2)
  c("cells set aside" = nrow(outliers(fit)), "hidden middle, imputed" = mean(impute(fit)[hidden]))
})))
