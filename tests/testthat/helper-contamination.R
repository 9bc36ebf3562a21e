# Simulated studies with what real ones add. The benchmarks use these too.

# Each gives what it adds to a cohort's values.
dirt <- local({
  noise <- function(d, draw = rnorm) array(draw(length(d$values)), dim(d))
  own <- function(d) matrix(rnorm(length(d$subjects) * ncol(d)), ncol = ncol(d))[d$subject, ]
  samples <- function(d, n) seq_len(nrow(d)) %in% sample(nrow(d), n)
  list(
    clean = function(d) 0,
    "heavy tails" = function(d) 0.7 * noise(d, function(n) rt(n, 3)),
    "1% wild cells" = function(d) 15 * sign(noise(d)) * (noise(d, runif) < 0.01),
    "3 failed samples" = function(d) 8 * noise(d) * samples(d, 3),
    "a shifted sample" = function(d) -6 * samples(d, 1),
    "own lines" = function(d) own(d) + own(d) * (2 * d$time - 1),
    "own slopes" = function(d) 2 * own(d) * d$time,
    "own walks" = function(d) {
      steps <- 1.5 * noise(d) * sqrt(ave(d$time, d$subject, FUN = function(t) diff(c(0, t))))
      apply(steps, 2, function(x) ave(x, d$subject, FUN = cumsum))
    }
  )
})

sparse_cohort <- function(seed, N = 60, p = 400, ...) {
  simulate_cohort(N = N, p = p, Q = 3, a_om = 10, b_om = 60, seed = seed, ...)
}

# With `shared = FALSE`, the factors are taken out first.
dirty_cohort <- function(kind, seed, shared = TRUE, ...) {
  cohort <- sparse_cohort(seed, ...)
  data <- cohort$data
  withr::local_seed(1000 + seed)
  if (!shared) data$values[] <- outer(data$time, rnorm(ncol(data))) + rnorm(length(data$values))
  cohort$data$values <- data$values + dirt[[kind]](data)
  cohort
}

robust_fit <- function(data, Q = 6, ...) {
  bayesSYNC(data, Q = Q, model = "robust", n_g = 11, verbose = FALSE, ...)
}

# For each true factor, the best correlation with the loadings of a kept one.
loading_correlations <- function(fit, B) {
  loadings <- cbind(coef(fit) * fit$sd_mean_across_subjects, seq_len(nrow(B)) %% 2)
  apply(abs(cor(B, loadings)), 1, max)
}

independent_counts <- function(seed, N = 60, p = 400) {
  data <- sparse_cohort(seed, N, p, family = "counts")$data
  withr::local_seed(seed)
  rates <- exp(
    rep(rnorm(p, log(0.7e-4), 1.2), each = nrow(data)) + rnorm(length(data$values), sd = 0.5)
  )
  data$values[] <- rpois(length(rates), c(data$depth) * rates)
  data
}

# A view of 15 in which the first 8 variables share a factor, beside a large view with
# three factors of its own.
lopsided_views <- function(seed, p = 5000) {
  large <- sparse_cohort(seed, p = p)$data
  withr::local_seed(seed)
  scores <- matrix(rnorm(120), 60)[large$subject, ]
  curve <- scores[, 1] + scores[, 2] * cos(pi * large$time)
  values <- outer(curve, 0.7 * (1:15 <= 8)) + rnorm(15 * nrow(large))
  sync_views(large = large, small = sync_data(values, large$subjects[large$subject], large$time))
}

finds_small_factor <- function(fit) {
  selected <- fit$ppi[, kept_factors(fit), drop = FALSE] > 0.5
  own <- rownames(selected) %in% paste0("small:variable_", 1:8)
  any(colSums(selected[own, , drop = FALSE]) >= 7 & colSums(selected[!own, , drop = FALSE]) <= 8)
}

# Adds copies of a tenth of the variables, and at least 20, in which each subject has
# another's values, visit by visit; a donor with fewer visits leaves the rest missing.
with_decoys <- function(data, seed = 1) {
  data <- data[data$used, ]
  withr::local_seed(seed)
  rows <- split(order(data$subject, data$time), sort(data$subject))
  chosen <- sample(ncol(data), max(20, ncol(data) %/% 10))
  decoys <- sapply(chosen, function(j) {
    given <- Map(function(own, donor) donor[seq_along(own)], rows, sample(rows))
    replace(data$values[, j], unlist(rows), data$values[unlist(given), j])
  })
  colnames(decoys) <- paste0("decoy_", seq_along(chosen))
  data$values <- cbind(data$values, decoys)
  data
}

decoy_rate <- function(fit) {
  mean(fit$ppi[startsWith(rownames(fit$ppi), "decoy_"), kept_factors(fit)] > 0.5)
}

# Two factors on 20 variables each. The first carries `effect(time)` in the 16 subjects of
# the drug arm, who have 8 visits throughout; the 64 others have 2 to 4, up to `follow_up`.
trial_cohort <- function(seed, effect = function(t) 0 * t, follow_up = 0.5) {
  withr::local_seed(seed)
  arm <- rep(c("drug", "control"), c(16, 64))
  subject <- rep(1:80, ifelse(arm == "drug", 8, sample(2:4, 80, replace = TRUE)))
  n <- length(subject)
  time <- runif(n) * ifelse(arm[subject] == "drug", 1, follow_up)
  curves <- replicate(
    2, rnorm(80)[subject] + 0.6 * rnorm(80)[subject] * cos(pi * time) + rnorm(n, sd = 0.5)
  )
  curves[, 1] <- curves[, 1] + (arm[subject] == "drug") * effect(time)
  B <- cbind(c(rnorm(20), numeric(40)), c(numeric(20), rnorm(20), numeric(20)))
  values <- tcrossprod(curves, B) + matrix(rnorm(80 * 60, sd = 0.5), 80)[subject, ] + rnorm(n * 60)
  data <- sync_data(
    values, subject, time, time_range = 0:1,
    annotations = data.frame(subject = 1:80, arm, age = rnorm(80, 50, 10))
  )
  visits <- data.frame(subject, time, plate = sample(letters[1:6], n, replace = TRUE))
  list(data = add_annotations(data, visits), B = B)
}

# The fitted factor that is the trial's first, and the true units in one of its own.
trial_factor <- function(fit, cohort) {
  loadings <- fit$B_hat * fit$sd_mean_across_subjects
  q <- which.max(abs(crossprod(cohort$B[, 1], loadings)))
  list(
    name = colnames(loadings)[q], unit = sum(loadings[, q] * cohort$B[, 1]) / sum(cohort$B[, 1]^2)
  )
}

artefacts <- list(
  none = function(d) 0,
  "a shift per sample" = function(d) rnorm(nrow(d), sd = 0.7),
  "rare carriers" = function(d) {
    8 * matrix(runif(length(d$subjects) * ncol(d)) < 0.01, ncol = ncol(d))[d$subject, ]
  }
)

# Whether each kept factor is `true`, and whether it is `trusted`.
diagnosed_cohort <- function(kind, seed, model = "robust", n_splits = 3, ...) {
  cohort <- sparse_cohort(seed, ...)
  cohort$data$values <- cohort$data$values + withr::with_seed(seed, artefacts[[kind]](cohort$data))
  fit <- bayesSYNC(cohort$data, Q = 6, model = model, n_g = 2, verbose = FALSE)
  alike <- abs(cor(coef(fit) * fit$sd_mean_across_subjects, cohort$B))
  diagnosis <- diagnose_factors(fit, n_splits)
  data.frame(true = apply(alike, 1, max) > 0.7, diagnosis[c("trusted", "reason", "verdict")])
}

outlying_share <- function(fit) nrow(outliers(fit)) / length(fit$data$values)

# Q factors of about 40 variables each, with dirt of this kind.
many_factor_cohort <- function(Q, seed, kind = "clean", N = 60, p = 600) {
  cohort <- simulate_cohort(
    N = N, p = p, Q = max(Q, 1), a_om = 400, b_om = 10 * p - 400, visit_sd = 0.5, seed = seed
  )
  data <- cohort$data
  withr::local_seed(1000 + seed)
  if (Q == 0) data$values[] <- outer(data$time, rnorm(p)) + rnorm(length(data$values))
  cohort$data$values <- data$values + dirt[[kind]](data)
  cohort
}

# Runs `code` with these heuristics switched off.
doing_without <- function(names, code) withr::with_options(list(bayesSYNC.without = names), code)
