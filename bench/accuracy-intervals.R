# The coverage of the fit's 95% intervals, in simulations of two factors among 200 variables.

interval_coverage <- function(seed, N, model) {
  robust <- model == "robust"
  truth <- simulate_cohort(
    N, 200, visits = c(4, 8), a_om = 20, b_om = 60, seed = seed, missing = 0.1 * (seed %% 2),
    drift_sd = 0.5 * (robust && seed %% 4 < 2), n_g = 1001
  )
  data <- truth$data
  fit <- quiet_about_data(bayesSYNC(data, Q = 3, L = 3, model = model, verbose = FALSE, n_g = 11))
  at <- round(1000 * data$time) + 1
  factors <- sapply(
    1:2, function(q) rowSums(truth$Zeta[[q]][data$subject, ] * truth$Phi_g[[q]][at, ])
  )
  covers <- function(band, x) mean(band$lwr <= x & x <= band$upr)
  sd <- fit$sd_mean_across_subjects %||% 1
  on_grid <- seq(3, 999, 4)
  grid <- (on_grid - 1) / 1000
  by_factor <- sapply(1:2, function(k) {
    q <- which.max(abs(zapsmall(cor(fit$B_hat * sd + 1e-12 * 1:200, truth$B[, k]))))
    loadings <- factor_loadings(fit, q)
    members <- truth$B[, k] != 0
    # A factor's units are arbitrary, so the truth is put in the fit's.
    unit <- sum(truth$B[, k] * loadings$loading * sd) / sum((loadings$loading * sd)^2)
    band <- predict(fit, type = "factor", variables = q, interval = "credible")
    scores <- factor_scores(fit, q, pve_threshold = 0.9)
    shapes <- matrix(eigenfunctions(fit, q, pve_threshold = 0.9, time = grid)$value, length(grid))
    curves <- unit * truth$Zeta[[k]] %*% t(truth$Phi_g[[k]][on_grid, ])
    c(
      score = mean(abs(scores$score - c(curves %*% shapes) / length(grid)) < 1.96 * scores$se),
      factor = covers(band, factors[, k] * unit),
      value = covers(factor_values(fit, q), factors[, k] * unit),
      loading = mean(
        (abs(loadings$loading - truth$B[, k] / unit / sd) < 1.96 * loadings$se)[members]
      )
    )
  })
  smooth <- truth$mu_g[at, ] + tcrossprod(factors, truth$B)
  hidden <- is.na(data$values)
  ahead <- predict(fit, interval = "prediction")
  100 * c(
    rowMeans(by_factor),
    trajectory = if (!robust || seed %% 4 > 1) {
      covers(predict(fit, interval = "credible"), smooth)
    } else {
      NA
    },
    mean = covers(
      predict(fit, time = data$time, type = "mean", interval = "credible"), truth$mu_g[at, ]
    ),
    "new value" = covers(lapply(ahead, `[`, hidden), truth$complete[hidden])
  )
}

heading("Coverage of 95% intervals, in per cent")
cases <- expand.grid(
  subjects = c(12, 40, 200), model = c("robust", "paper"), stringsAsFactors = FALSE
)
show_rows(seq_len(nrow(cases)), digits = 3, function(k) {
  seeds <- 1000 + seq_len(if (cases$subjects[k] > 100) 8 else 24)
  data.frame(
    cases[k, 2:1], mean_over(seeds, interval_coverage, cases$subjects[k], cases$model[k]),
    check.names = FALSE
  )
})
