# Tables of shares with 80% zeros.

heading("Of 20 simulations, those in which Q = \"auto\" is exact")
sizes <- list(list(N = 40, p = 300, share = 0.3), list(N = 30, p = 200, share = 0.2))
designs <- expand.grid(how = c("cutoff", "reads"), size = 1:2, stringsAsFactors = FALSE)
show_rows(seq_len(nrow(designs)), function(k) {
  size <- sizes[[designs$size[k]]]
  exact <- vapply(c("none" = 0, "two" = 2, "five" = 5), FUN.VALUE = 1, function(n_factors) {
    20 * mean_over(101:120, function(seed) {
      study <- do.call(microbiome_study, c(list(seed, n_factors, designs$how[k]), size))
      length(kept_factors(quiet_about_data(robust_fit(read_shares(study), "auto")))) == n_factors
    })
  })
  data.frame(size, zeros = designs$how[k], t(exact))
})

heading("A tenth of the taxa rise by 1.5: the estimates for those in a tenth of the samples")
show_table(data.frame(mean_over(101:110, function(seed) {
  data <- read_shares(microbiome_study(seed, rise = 1.5, how = c("cutoff", "reads")[1 + seed %% 2]))
  tests <- quiet_about_data(test_variables(robust_fit(data, 2), ~time))
  changes <- effect_contrasts(tests, 5, baseline = 0)
  changes <- changes[colMeans(data$values > 0)[changes$variable] > 0.1, ]
  rising <- endsWith(changes$variable, "0")
  c(rising = mean(changes$estimate[rising]), others = mean(changes$estimate[!rising]))
})), 2)

heading("farmm as it comes: omnivores less those on the fibre-free diet, on day 13")
for (name in at_hand("farmm")) {
  file <- function(...) read_study_file("studies", name, ...)
  shares <- file("data.csv.gz")
  data <- sync_data(
    shares, "subject", "time", family = "proportions", annotations = file("subjects.csv")
  )
  taxa <- proportions(as.matrix(shares[-(1:2)]), 1)
  shannon <- data.frame(shares[1:2], shannon = -rowSums(taxa * log(taxa), na.rm = TRUE))
  fit <- quiet_about_data(robust_fit(data, "auto"))
  cat(
    length(kept_factors(fit)), "factors;", length(fit$set_aside), "of", ncol(data),
    "taxa are too rare\n\n"
  )
  fit <- add_annotations(
    add_annotations(fit, shannon), file("visits.csv")[c("subject", "time", "load")]
  )
  tests <- test_variables(fit, shannon + log10(load) ~ diet * time)
  changes <- effect_contrasts(tests, 13)
  show_table(
    changes[changes$contrast == "Omnivore - EEN", c("variable", "estimate", "se", "p_value")], 2
  )
}
