# The simulation studies of Jaoua, Temko and Ruffieux, on this package's generator.
# Prints tables, and writes figures to the folder given.
source("bench/common.R")
library(ggplot2)
folder <- commandArgs(trailingOnly = TRUE)[1]
dir.create(folder, recursive = TRUE, showWarnings = FALSE)
describe_machine()
started <- now()
replicates <- 1:25
theme_set(theme_bw())
blue_and_orange <- c("#0072B2", "#D55E00")

for_each <- function(jobs, task) {
  cores <- if (.Platform$OS.type == "unix") min(parallel::detectCores(), 8) else 1
  results <- parallel::mclapply(jobs, task, mc.cores = cores)
  stopifnot(vapply(results, is.data.frame, NA))
  do.call(rbind, results)
}

save_panels <- function(name, plots, n_columns, height) {
  png(file.path(folder, name), width = 1200, height = height, res = 90)
  on.exit(dev.off())
  layout <- grid::grid.layout(length(plots) / n_columns, n_columns)
  grid::pushViewport(grid::viewport(layout = layout))
  for (k in seq_along(plots) - 1) {
    cell <- grid::viewport(
      layout.pos.row = k %/% n_columns + 1, layout.pos.col = k %% n_columns + 1
    )
    print(plots[[k + 1]], vp = cell)
  }
}

fit_study <- function(truth, ...) {
  bayesSYNC(
    truth$data, model = "paper", time_g = truth$time_g, bool_scale = FALSE, verbose = FALSE, ...
  )
}

# True and estimated values of the two true components of each true factor.
paired <- function(true, estimated) {
  do.call(rbind, lapply(seq_along(true), function(q) {
    data.frame(
      factor = paste("True factor", q), component = factor(col(true[[q]])), row = c(row(true[[q]])),
      true = c(true[[q]]), estimated = c(estimated[[q]][, 1:2])
    )
  }))
}

measures <- function(fit, truth) {
  aligned <- align(fit, truth)
  curves <- paired(truth$Phi_g, aligned$perm_list_list_Phi_hat)
  scores <- paired(truth$Zeta, aligned$perm_list_Zeta_hat)
  correlation <- function(s) if (sd(s$estimated) > 0) cor(s$true, s$estimated) else 0
  data.frame(
    factors = length(kept_factors(fit)), auc = loading_auc(fit, truth),
    mean_ise = mean((predict(fit, time = truth$time_g, type = "mean") - truth$mu_g)^2),
    eigenfunction_ise = mean((curves$true - curves$estimated)^2),
    score_correlation = mean(
      vapply(split(scores, scores[c("factor", "component")]), correlation, 1)
    ),
    sweeps = fit$i_iter, elbo = fit$ELBO_iter
  )
}

heading("Figure 2: recovery at N = 100, p = 20,000")
truth <- large_study(1)
fit <- fit_study(truth)
aligned <- align(fit, truth)
show_table(measures(fit, truth)[1:6])
by_component <- list(scale_colour_manual(values = blue_and_orange), facet_wrap(vars(factor)))
curves <- paired(truth$Phi_g, aligned$perm_list_list_Phi_hat)
curves$time <- truth$time_g[curves$row]
loadings <- data.frame(
  true = c(truth$B), estimated = c(aligned$perm_B_hat), factor = paste("True factor", col(truth$B))
)
save_panels("figure-2.png", n_columns = 2, height = 700, list(
  plot(fit, "trajectories", subjects = truth$data$subjects[1:3]) + ggtitle("(a) Trajectories"),
  ggplot(loadings, aes(true, estimated)) +
    geom_point(size = 0.3, colour = blue_and_orange[1]) +
    facet_wrap(vars(factor)) +
    ggtitle("(b) Loadings"),
  ggplot(curves, aes(time, estimated, colour = component)) +
    geom_line(aes(y = true, group = component), colour = "black", linetype = 2) +
    geom_line() +
    scale_x_continuous(breaks = c(0, 0.5, 1), labels = c("0", "0.5", "1")) +
    by_component +
    ggtitle("(c) Eigenfunctions; the truth is dashed"),
  ggplot(paired(truth$Zeta, aligned$perm_list_Zeta_hat), aes(true, estimated, colour = component)) +
    geom_abline(colour = "grey70") +
    geom_point(size = 0.8) +
    by_component +
    ggtitle("(d) Scores")
))

heading("Figures 3 and 4: annealing against none, over 25 replicates")
settings <- expand.grid(
  annealed = c(FALSE, TRUE), Q = c(3, 5), start = c("random", "spectral"), stringsAsFactors = FALSE
)
runs <- for_each(replicates, function(seed) {
  truth <- large_study(seed)
  run <- function(annealed, Q, start) {
    anneal <- if (annealed) c(1, 1.9, 100)
    measures(fit_study(truth, Q = Q, anneal = anneal, init = start, seed = seed), truth)
  }
  cbind(settings, do.call(rbind, .mapply(run, settings, NULL)))
})
runs$elbo_gain <- 0
runs$elbo_gain[runs$annealed] <- runs$elbo[runs$annealed] - runs$elbo[!runs$annealed]
runs$exactly_3 <- runs$factors == 3
runs$higher_elbo <- runs$elbo_gain > 0
shown <- c(
  "factors", "exactly_3", "auc", "mean_ise", "eigenfunction_ise", "score_correlation", "sweeps",
  "higher_elbo"
)
show_table(aggregate(runs[shown], runs[names(settings)], mean)[c(3:1, 3 + seq_along(shown))])

panel <- function(measure, title, rows = TRUE) {
  ggplot(runs[rows, ], aes(paste("Q =", .data$Q), .data[[measure]], colour = .data$annealed)) +
    geom_boxplot() +
    scale_colour_manual(values = setNames(blue_and_orange, c(FALSE, TRUE))) +
    facet_wrap(vars(paste(.data$start, "start")), scales = "free_y") +
    labs(x = NULL, y = NULL, title = title)
}
save_panels("figures-3-4.png", n_columns = 2, height = 800, list(
  panel("factors", "Factors kept, of 3"), panel("auc", "AUC of the loadings"),
  panel("mean_ise", "ISE of the means"), panel("eigenfunction_ise", "ISE of the eigenfunctions"),
  panel("elbo_gain", "ELBO, annealed less not", runs$annealed), panel("sweeps", "Sweeps")
))

heading("Table 1, beside the printed rows")
sizes <- seq(20, 40, by = 5)
ours <- for_each(sizes, function(N) {
  cohorts <- lapply(100 * N + replicates, function(seed) {
    simulate_cohort(
      N, 100,
      Q = 2, L = 3, visits = c(2, 10), a_om = 1, b_om = 1, mu_func = function(t, j, p) 0,
      seed = seed
    )
  })
  results <- sapply(c("spectral", "random"), function(start) {
    mean_recovery(cohorts, tol_rel = 1e-6, maxit = 10000, init = start, seed = 1)
  })
  data.frame(
    N = N, method = paste0("ours, ", colnames(results), " start"),
    t(results[c("auc", "ise", "coverage", "width", "n_factors"), ])
  )
})
quoted <- data.frame(
  N = sizes, method = rep(c("bayesSYNC (quoted)", "MEFISTO (quoted)"), each = 5),
  auc = c(0.912, 0.924, 0.949, 0.939, 0.933, 0.881, 0.899, 0.886, 0.909, 0.925),
  ise = c(0.398, 0.361, 0.275, 0.293, 0.300, 0.642, 0.642, 0.675, 0.772, 0.617),
  coverage = c(0.959, 0.958, 0.957, 0.956, 0.956, 0.963, 0.964, 0.964, 0.963, 0.962),
  width = c(4.203, 4.223, 4.138, 4.147, 4.158, 4.391, 4.455, 4.460, 4.402, 4.352),
  n_factors = c(1.520, 1.680, 1.960, 1.880, 1.880, 2.760, 2.320, 2.280, 2.360, 2.286)
)
table <- rbind(ours, quoted)
show_table(table[order(table$N), ])
cat("\nThis took", round((now() - started) / 60, 1), "minutes. Figures are in", folder, "\n")
