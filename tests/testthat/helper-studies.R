# Measures of a fit against a known truth, and the external data sets. The
# benchmarks use these too.

# The folder that BAYESSYNC_DATA names holds cohorts/, reference/, studies/ and table1/.
study_path <- function(...) file.path(Sys.getenv("BAYESSYNC_DATA"), ...)

has_studies <- function() nzchar(Sys.getenv("BAYESSYNC_DATA")) && dir.exists(study_path("table1"))

skip_without_studies <- function() {
  testthat::skip_if_not(has_studies(), "BAYESSYNC_DATA does not name the external data sets")
}

read_study_file <- function(...) utils::read.csv(study_path(...), check.names = FALSE)

# Two of the five are one view of a larger study.
read_cohort <- function(name) {
  if (name == "hmp2") {
    table <- read_study_file("studies", name, "data_species.csv.gz")
    table[-(1:2)] <- lapply(table[-(1:2)], function(x) log(x + min(x[x > 0]) / 2))
    return(table)
  }
  if (name == "radboud") {
    return(read_study_file("studies", name, "data_inflammation.csv.gz"))
  }
  read_study_file("cohorts", name, "data.csv.gz")
}

cohort_data <- function(name) suppressMessages(sync_data(read_cohort(name), "subject", "time"))

read_labels <- function(name) utils::read.csv(study_path("cohorts", name, "subjects.csv"))

# A stored simulation, in the form of simulate_cohort().
as_cohort <- function(study) {
  c(study, list(data = sync_data(study$Y, study$subject, study$time, time_range = 0:1)))
}

read_simulations <- function(name) {
  lapply(readRDS(study_path("table1", paste0(name, ".rds"))), as_cohort)
}

fit_reference <- function(reference) {
  bayesSYNC(
    as_cohort(reference$data)$data, model = "paper",
    n_g = 100, tol_rel = 1e-6, maxit = 10000, bool_scale = FALSE, verbose = FALSE
  )
}

reference_agreement <- function(fit, reference) {
  theirs <- reference$fit$B_hat[, reference$fit$factor_ppi > 0.5]
  c(
    correlation = min(apply(abs(cor(theirs, coef(fit))), 1, max)),
    elbo_gain = fit$ELBO_iter - reference$fit$ELBO_iter
  )
}

auc <- function(score, positive) {
  n <- sum(positive)
  (sum(rank(score)[positive]) - n * (n + 1) / 2) / n / sum(!positive)
}

align <- function(fit, truth) {
  match_factor_and_sign(
    truth$B, fit$B_hat, fit$ppi, fit$factor_ppi, truth$Zeta, fit$list_Zeta_hat,
    fit$list_list_Phi_hat, fit$list_cumulated_pve, fit$list_Cov_zeta_hat
  )
}

# The AUC of the PPIs, over the true factors that leave some variable out.
loading_auc <- function(fit, truth) {
  ppi <- align(fit, truth)$perm_ppi
  mean(vapply(seq_len(ncol(ppi)), function(q) auc(ppi[, q], truth$B[, q] != 0), 1), na.rm = TRUE)
}

# The measures of the paper's Table 1, and the coverage of the true trajectories.
recovery <- function(truth, model = "paper", ...) {
  fit <- bayesSYNC(
    truth$data, model = model, Q = 5, bool_scale = FALSE, n_g = 2, verbose = FALSE, ...
  )
  subject <- rep(seq_along(truth$data$subjects), each = length(truth$time_g))
  point <- rep_len(seq_along(truth$time_g), length(subject))
  factors <- mapply(function(z, phi) rowSums(z[subject, ] * phi[point, ]), truth$Zeta, truth$Phi_g)
  curves <- truth$mu_g[point, ] + tcrossprod(factors, truth$B)
  band <- predict(fit, truth$data$subjects[subject], truth$time_g[point], interval = "credible")
  seen <- predict(fit, interval = "prediction")
  n_factors <- length(kept_factors(fit))
  c(
    auc = loading_auc(fit, truth), ise = mean((band$fit - curves)^2), n_factors = n_factors,
    right = n_factors == ncol(truth$B), credible = mean(curves >= band$lwr & curves <= band$upr),
    coverage = mean(truth$data$values >= seen$lwr & truth$data$values <= seen$upr),
    width = mean(seen$upr - seen$lwr)
  )
}

mean_recovery <- function(cohorts, ...) rowMeans(sapply(cohorts, recovery, ...))

severity_auc <- function(model) {
  data <- sync_data(read_cohort("gisby"), "subject", "time", annotations = read_labels("gisby"))
  fit <- bayesSYNC(data, model = model, Q = 5, verbose = FALSE)
  severe <- data$annotations$peak_severity %in% c("severe", "critical")
  aucs <- vapply(fit$list_Zeta_hat, function(scores) auc(scores[, 1], severe), 1)
  max(aucs, 1 - aucs)
}

imputation_error <- function(cohort, ...) {
  filled <- impute(bayesSYNC(cohort$data, Q = 5, verbose = FALSE, ...))
  mean((filled - cohort$complete)[is.na(cohort$data$values)]^2)
}

# The error, in standard deviations, of radboud's lowest 30% of every third protein, imputed
# after they were hidden under a limit.
hidden_value_error <- function() {
  table <- read_cohort("radboud")
  values <- as.matrix(table[-(1:2)])
  limits <- apply(values, 2, quantile, 0.3, na.rm = TRUE)
  limits[seq_along(limits) %% 3 != 0] <- NA
  hidden <- which(values < rep(limits, each = nrow(values)))
  data <- suppressMessages(sync_data(values, table$subject, table$time, lower_limit = limits))
  errors <- impute(robust_fit(data, Q = 10)) - values
  sqrt(mean(scale(errors, FALSE, apply(values, 2, sd, na.rm = TRUE))[hidden]^2))
}
